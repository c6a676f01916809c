import { type Static, Type } from '@sinclair/typebox';
import { IDENTIFIER } from '../names.js';
import {
  choice,
  Count,
  Fault,
  Flag,
  nullable,
  Offset,
  type Route,
  Search,
  takes,
  Text,
  Texts,
  Time,
  UploadedFile,
} from './route.js';

const TableName = choice(['expiry', 'privacy', 'cache', 'certify']);
const Rows = Type.Array(Type.Array(Text, { maxItems: 1000 }), {
  maxItems: 50_000,
  description: 'The cells as they are typed, header included.',
});

const Grid = takes({ name: TableName, type: nullable(Type.Unsafe<string>(IDENTIFIER)), rows: Rows });
export type Grid = Static<typeof Grid>;
const Grids = Type.Array(Grid, { maxItems: 200 });

const Change = Type.Object({
  effect: choice(['gains', 'loses', 'may gain', 'may lose']),
  type: Text,
  destination: Type.Object({ label: Text, countries: Texts }),
  dataId: Text,
  what: choice(['access', 'class', 'cache', 'certificate']),
  before: Text,
  after: Text,
  rule: nullable(Text),
});

const Preview = Type.Object({
  errors: Type.Array(Type.Object({ ...Fault.properties, table: Count })),
  warnings: Type.Array(Fault),
  changes: Type.Array(Change, { description: 'The first 500, gains first.' }),
  changeCount: Count,
});
export type Preview = Static<typeof Preview>;

const Saved = Type.Object({ version: Count, changed: Flag });
const BasedOn = Type.Integer({
  minimum: 0,
  description: 'The version in force when the change was previewed. If it no longer is, nothing is done.',
});
const access = { roles: ['admin'], scope: 'policy' } as const;

export const POLICY_ROUTES = {
  'GET /api/policy': {
    ...access,
    summary: "This party's own tables, in force or in an earlier version",
    input: takes({ version: Type.Optional(Count) }),
    output: Type.Object({ inForce: Count, dataIds: Texts, tables: Grids }),
  },
  'POST /api/policy/read': {
    ...access,
    summary: 'Turn a CSV, TSV or xlsx file into grids. Nothing is changed',
    upload: true,
    input: takes(UploadedFile),
    output: Type.Object({
      tables: Type.Array(Type.Object({ name: nullable(TableName), type: nullable(Text), rows: Rows })),
    }),
  },
  'POST /api/policy/preview': {
    ...access,
    summary: 'The errors in a whole set of tables, or who would gain and lose by it. Nothing is changed',
    upload: true,
    input: takes({ tables: Grids }),
    output: Preview,
  },
  'POST /api/policy': {
    ...access,
    summary: 'Put a whole set of tables in force; at a CA, publish it. Consent stays as it is',
    upload: true,
    input: takes({ tables: Grids, basedOn: BasedOn }),
    output: Saved,
  },
  'GET /api/policy/history': {
    ...access,
    summary: 'The versions, the newest first',
    input: takes({ search: Search, offset: Offset }),
    output: Type.Object({
      inForce: Count,
      items: Type.Array(Type.Object({ version: Count, loadedAt: Time, origin: Text })),
      next: nullable(Count),
    }),
  },
  'POST /api/policy/rollback': {
    ...access,
    summary: "Put an earlier version's tables in force as a new version",
    input: takes({ version: Count, basedOn: BasedOn }),
    output: Saved,
  },
} as const satisfies Record<string, Route>;
