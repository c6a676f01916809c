import { type Static, Type } from '@sinclair/typebox';
import { ADDRESS_RANGE } from '../input/schema.js';
import { ACTIONS, MAX_RULES, WRITTEN_RULE, type WrittenRule } from '../messages/rules.js';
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

const Rules = Type.Array(Type.Unsafe<WrittenRule>(WRITTEN_RULE), {
  maxItems: MAX_RULES,
  description: 'As in rules.yaml, with a list wherever that may have one value.',
});
const Xacml = Type.Array(
  takes({
    file: Type.String({ minLength: 1, maxLength: 330 }),
    type: nullable(Type.Unsafe<string>(IDENTIFIER)),
    text: Text,
  }),
  { maxItems: 200 },
);
/** What is left out stays as it is. */
const Draft = { tables: Type.Optional(Grids), rules: Type.Optional(Rules), xacml: Type.Optional(Xacml) };
const Name = Type.String({ minLength: 1, maxLength: 200 });

/** An application whose view is taken. */
export const Viewpoint = {
  application: Name,
  type: Type.Unsafe<string>(IDENTIFIER),
  country: Name,
  dataId: Name,
  roles: Type.Optional(Type.Array(Name, { maxItems: 100 })),
  address: Type.Optional(Type.Unsafe<string>(ADDRESS_RANGE)),
  authentication: Type.Optional(Type.Integer({ minimum: 1, maximum: 3 })),
};

const Change = Type.Object({
  effect: choice(['gains', 'loses', 'may gain', 'may lose']),
  type: Text,
  who: Type.Optional(Text),
  destination: Type.Object({ label: Text, countries: Texts }),
  dataId: Text,
  what: choice(['access', 'class', 'cache', 'certificate', 'xacml', ...ACTIONS, 'emergency', 'share']),
  before: Text,
  after: Text,
  rule: nullable(Text),
});

const Preview = Type.Object({
  errors: Type.Array(
    Type.Object({
      ...Fault.properties,
      table: Type.Optional(Count),
      rule: Type.Optional(Count),
      file: Type.Optional(Text),
    }),
  ),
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
    summary: "This party's own tables and rules, in force or in an earlier version",
    input: takes({ version: Type.Optional(Count) }),
    output: Type.Object({ inForce: Count, dataIds: Texts, tables: Grids, rules: Rules, xacml: Xacml }),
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
    summary: 'The errors in a whole set of tables or rules, or who would gain and lose by it. Nothing is changed',
    upload: true,
    input: takes(Draft),
    output: Preview,
  },
  'POST /api/policy': {
    ...access,
    summary: 'Put a whole set of tables or rules in force; at a CA, publish it. Consent stays as it is',
    upload: true,
    input: takes({ ...Draft, basedOn: BasedOn }),
    output: Saved,
  },
  'POST /api/policy/view': {
    ...access,
    summary:
      'What one application may do with a data ID now, under the rules in force or under these. Nothing is changed',
    upload: true,
    input: takes({ ...Viewpoint, rules: Draft.rules }),
    output: Type.Object({
      actions: Type.Array(
        Type.Object({
          action: choice(ACTIONS),
          denial: nullable(Text),
          rows: Type.Array(Type.Array(Texts), {
            description: 'For each folder, the alternatives by which a row passes.',
          }),
        }),
      ),
      needsConsent: Flag,
      hide: Texts,
      coarsen: Type.Record(Text, Text),
      pseudonymise: Texts,
      rules: Texts,
    }),
  },
  'POST /api/policy/xacml/read': {
    ...access,
    summary: 'The text of an XACML file, whatever its encoding. Nothing is changed',
    upload: true,
    input: takes(UploadedFile),
    output: Type.Object({ text: Text }),
  },
  'POST /api/policy/xacml/try': {
    ...access,
    summary:
      "Decide a request, in XML or the JSON Profile, by this party's XACML files in force or by these. Nothing is changed",
    upload: true,
    input: takes({ request: Text, type: Type.Optional(Type.Unsafe<string>(IDENTIFIER)), xacml: Draft.xacml }),
    output: Type.Object({
      decision: choice(['Permit', 'Deny', 'NotApplicable', 'Indeterminate']),
      reason: nullable(Text),
      decidedBy: Type.Array(Type.Object({ element: Text, id: Text, file: Text, line: Count })),
      response: Text,
    }),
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
