import {
  ADDRESS_RANGE,
  choice,
  closed,
  described,
  extensible,
  FLAG,
  listOf,
  mapOf,
  nullable,
  optional,
  type Static,
  TEXT,
  TIME,
  typed,
} from '../input/schema.js';
import { ACTIONS, MAX_RULES, WRITTEN_RULE, type WrittenRule } from '../messages/rules.js';
import { IDENTIFIER } from '../names.js';
import { COUNT, Fault, OFFSET, REASON, type Route, SEARCH, TEXTS, UploadedFile } from './route.js';
import { DEPENDENCIES } from './summary.js';

const TableName = choice(['expiry', 'privacy', 'cache', 'certify']);
const Rows = described(listOf(listOf(TEXT, 1000), 50_000), 'The cells as they are typed, header included.');

const Grid = closed({ name: TableName, type: nullable(IDENTIFIER), rows: Rows });
export type Grid = Static<typeof Grid>;
const Grids = listOf(Grid, 200);

const Rules = described(
  listOf(typed<WrittenRule>(WRITTEN_RULE), MAX_RULES),
  'As in rules.yaml, with a list wherever that may have one value.',
);
const Xacml = listOf(
  closed({
    file: { type: 'string', minLength: 1, maxLength: 330 },
    type: nullable(IDENTIFIER),
    text: TEXT,
  }),
  200,
);
/** What is left out stays as it is. */
const Draft = { tables: optional(Grids), rules: optional(Rules), xacml: optional(Xacml) };
const Name = { type: 'string', minLength: 1, maxLength: 200 } as const;

/** An application whose view is taken. */
export const Viewpoint = {
  application: Name,
  type: IDENTIFIER,
  country: Name,
  dataId: Name,
  roles: optional(listOf(Name, 100)),
  address: optional(ADDRESS_RANGE),
  authentication: optional({ type: 'integer', minimum: 1, maximum: 3 }),
};

const Change = extensible({
  effect: choice(['gains', 'loses', 'may gain', 'may lose']),
  type: TEXT,
  who: optional(TEXT),
  destination: extensible({ label: TEXT, countries: TEXTS }),
  dataId: TEXT,
  what: choice(['access', 'class', 'cache', 'certificate', 'xacml', ...ACTIONS, 'emergency', 'share']),
  before: TEXT,
  after: TEXT,
  rule: nullable(TEXT),
  reason: optional(described(TEXT, 'Why it is denied afterwards, where rules or XACML deny it.')),
  except: optional(described(TEXTS, 'The applications and roles for which this does not hold.')),
  dependsOn: optional(described(listOf(choice(DEPENDENCIES)), 'Present where it holds for only some requests.')),
});

const Preview = extensible({
  errors: listOf(
    extensible({
      ...Fault.properties,
      table: optional(COUNT),
      rule: optional(COUNT),
      file: optional(TEXT),
    }),
  ),
  warnings: listOf(Fault),
  changes: described(listOf(Change), 'The first 500, gains first.'),
  changeCount: COUNT,
});
export type Preview = Static<typeof Preview>;

const Saved = extensible({ version: COUNT, changed: FLAG });
const BasedOn = {
  type: 'integer',
  minimum: 0,
  description: 'The version in force when the change was previewed. If it no longer is, nothing is done.',
} as const;
const access = { roles: ['admin'], scope: 'policy' } as const;

export const POLICY_ROUTES = {
  'GET /api/policy': {
    ...access,
    summary: "This party's own tables and rules, in force or in an earlier version",
    input: closed({ version: optional(COUNT) }),
    output: extensible({ inForce: COUNT, dataIds: TEXTS, tables: Grids, rules: Rules, xacml: Xacml }),
  },
  'POST /api/policy/read': {
    ...access,
    summary: 'Turn a CSV, TSV or xlsx file into grids. Nothing is changed',
    upload: true,
    input: closed(UploadedFile),
    output: extensible({
      tables: listOf(extensible({ name: nullable(TableName), type: nullable(TEXT), rows: Rows })),
    }),
  },
  'POST /api/policy/preview': {
    ...access,
    summary: 'The errors in a whole set of tables or rules, or who would gain and lose by it. Nothing is changed',
    upload: true,
    input: closed(Draft),
    output: Preview,
  },
  'POST /api/policy': {
    ...access,
    summary: 'Put a whole set of tables or rules in force; at a CA, publish it. Consent stays as it is',
    upload: true,
    input: closed({ ...Draft, basedOn: BasedOn, reason: REASON }),
    output: Saved,
  },
  'POST /api/policy/view': {
    ...access,
    summary:
      'What one application may do with a data ID now, under the rules in force or under these. Nothing is changed',
    upload: true,
    input: closed({ ...Viewpoint, rules: Draft.rules }),
    output: extensible({
      actions: listOf(
        extensible({
          action: choice(ACTIONS),
          denial: nullable(TEXT),
          rows: described(listOf(listOf(TEXTS)), 'For each folder, the alternatives by which a row passes.'),
        }),
      ),
      needsConsent: FLAG,
      dependsOn: described(listOf(choice(DEPENDENCIES)), 'What XACML reads that this view does not give.'),
      hide: TEXTS,
      coarsen: mapOf(TEXT, TEXT),
      pseudonymise: TEXTS,
      rules: TEXTS,
    }),
  },
  'POST /api/policy/xacml/read': {
    ...access,
    summary: 'The text of an XACML file, whatever its encoding. Nothing is changed',
    upload: true,
    input: closed(UploadedFile),
    output: extensible({ text: TEXT }),
  },
  'POST /api/policy/xacml/try': {
    ...access,
    summary:
      "Decide a request, in XML or the JSON Profile, by this party's XACML files in force or by these. Nothing is changed",
    upload: true,
    input: closed({ request: TEXT, type: optional(IDENTIFIER), xacml: Draft.xacml }),
    output: extensible({
      decision: choice(['Permit', 'Deny', 'NotApplicable', 'Indeterminate']),
      reason: nullable(TEXT),
      decidedBy: listOf(extensible({ element: TEXT, id: TEXT, file: TEXT, line: COUNT })),
      response: TEXT,
    }),
  },
  'GET /api/policy/history': {
    ...access,
    summary: 'The versions, the newest first',
    input: closed({ search: SEARCH, offset: OFFSET }),
    output: extensible({
      inForce: COUNT,
      items: listOf(extensible({ version: COUNT, loadedAt: TIME, origin: TEXT })),
      next: nullable(COUNT),
    }),
  },
  'POST /api/policy/rollback': {
    ...access,
    summary: "Put an earlier version's tables in force as a new version",
    input: closed({ version: COUNT, basedOn: BasedOn, reason: REASON }),
    output: Saved,
  },
} as const satisfies Record<string, Route>;
