import {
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
import { TABLE_KINDS } from '../messages/basic-policy.js';
import { Archived, ArchivedEntries, Between, Flow, KINDS, LogCheck, LogSearch } from './oversight.js';
import { COUNT, NOTHING, type Route, TEXTS, WORDS } from './route.js';
import { DEPENDENCIES, NOTES, VERDICTS, WAYS } from './summary.js';

const Gateway = optional({ type: 'string', maxLength: 64, description: "At a CA, one of its country's gateways." });
const AsOf = { gateway: Gateway, at: optional(TIME) };

const OneCell = closed({ ...AsOf, type: WORDS, country: WORDS, dataId: WORDS });
const Cited = extensible({ folder: TEXT, file: TEXT, row: COUNT, rule: TEXT });
const DependsOn = listOf(choice(DEPENDENCIES));

const Cell = extensible({
  access: described(nullable(TEXT), "The longest that anyone's access lasts. Null where nobody gets anything."),
  privacy: FLAG,
  cache: nullable(TEXT),
  spoken: described(FLAG, 'Whether any row of an expiry table speaks of it.'),
  verdict: choice(VERDICTS),
  direct: described(FLAG, 'False where it goes only by delegation, to groups or with a proof, if at all.'),
  notes: listOf(choice(NOTES)),
  dependsOn: DependsOn,
  rule: described(nullable(TEXT), 'The name of the row or rule that decides most.'),
  deniedBy: described(
    nullable(choice(['source', 'tables', 'rules', 'others-only', 'xacml', 'model', 'privacy'])),
    'What denies it to some or all. With `others-only`, `rule` is one that allows it to other callers only.',
  ),
});
const CallerLine = extensible({
  kind: choice(['application', 'platform', 'group', 'proof']),
  applications: described(TEXTS, 'Any one of these. Empty for those that have no line of their own.'),
  roles: described(listOf(TEXTS), 'It holds one role of each list.'),
  credential: optional(TEXTS),
  way: choice(WAYS),
  gets: choice(['rows', 'figures', 'nothing', 'unknown']),
  dependsOn: DependsOn,
  needsConsent: FLAG,
  emergency: FLAG,
  rows: described(listOf(listOf(TEXTS)), 'A row must meet all the conditions of one alternative in each list.'),
  hide: TEXTS,
  coarsen: mapOf(TEXT, TEXT),
  pseudonymise: TEXTS,
  detail: described(TEXT, 'On what terms, or why not, in English.'),
  rules: listOf(Cited),
  othersOnly: described(FLAG, 'True where `rules` are those that allow it to other callers only.'),
});
const Matrix = extensible({
  at: TIME,
  versions: extensible({ national: nullable(COUNT), local: nullable(COUNT) }),
  types: described(listOf(TEXT), '`*` stands for the types that no table, rule or XACML file names.'),
  type: TEXT,
  dataIds: TEXTS,
  rows: listOf(extensible({ label: TEXT, countries: TEXTS, cells: listOf(Cell) })),
  tablesOnly: described(FLAG, 'True where the gateway is of release 1, and has told none of its rules or XACML.'),
});
export type Matrix = Static<typeof Matrix>;

const Missing = described(listOf(extensible({ gateway: TEXT, reason: TEXT })), 'The gateways that gave no figures.');
const Flows = extensible({
  flows: listOf(extensible({ ...Flow.properties, gateway: TEXT, from: TEXT })),
  missing: Missing,
});
export type Flows = Static<typeof Flows>;

const LogState = extensible({
  gateway: TEXT,
  state: described(
    choice(['verified', 'not-countersigned', 'mismatch', 'unreachable', 'no-head']),
    "Of the log's head against the CA's countersignature. It says nothing of the stored entries: `check` does.",
  ),
  reason: optional(described(TEXT, 'Why the gateway is unreachable, or its head cannot be computed.')),
  checkedAt: described(TIME, 'When this console compared the head.'),
  check: optional(LogCheck),
  archived: optional(Archived),
  entries: nullable(COUNT),
  onHold: FLAG,
  countersigned: nullable(extensible({ size: COUNT, at: TIME, signed: TEXT })),
  breaks: listOf(extensible({ size: COUNT, at: TIME, reason: TEXT })),
});
export type LogState = Static<typeof LogState>;

const access = { roles: ['regulator', 'admin'], scope: 'reports' } as const;

export const REPORT_ROUTES = {
  'GET /api/gateways': { ...access, summary: 'The gateways that this console covers', input: NOTHING, output: TEXTS },
  'GET /api/matrix': {
    ...access,
    summary: 'Destination country by data ID for one application type, as the tables, rules and XACML stood at a time',
    input: closed({ ...AsOf, type: optional(WORDS) }),
    output: Matrix,
  },
  'GET /api/matrix/cell': {
    ...access,
    summary: 'Every row that speaks to one cell, and which win',
    input: OneCell,
    output: listOf(
      extensible({
        table: choice(TABLE_KINDS),
        folder: TEXT,
        file: TEXT,
        row: COUNT,
        rule: TEXT,
        says: TEXT,
        wins: FLAG,
      }),
    ),
  },
  'GET /api/matrix/callers': {
    ...access,
    summary: 'What each kind of caller in one cell gets, and by which rules',
    input: OneCell,
    output: extensible({ cell: Cell, callers: listOf(CallerLine) }),
  },
  'GET /api/flows': {
    ...access,
    summary: 'What left for which country',
    input: closed({ gateway: Gateway, ...Between }),
    output: Flows,
  },
  'GET /api/log': {
    ...access,
    summary: "Search one gateway's audit log, the newest first. A long search stops early, with `next`",
    input: closed({ gateway: Gateway, ...LogSearch }),
    output: extensible(
      {
        items: listOf(
          extensible({
            entry: typed<{ index: number; at: string; kind: (typeof KINDS)[number] } & Record<string, unknown>>({
              type: 'object',
            }),
            check: choice(['proved', 'not-countersigned', 'failed']),
          }),
        ),
        next: nullable(COUNT),
      },
      { archived: ArchivedEntries },
    ),
  },
  'GET /api/log/state': {
    ...access,
    summary: 'Whether each log extends what the CA has countersigned, and what its gateway found in its stored entries',
    input: NOTHING,
    output: listOf(LogState),
  },
  'GET /api/report.xlsx': {
    ...access,
    summary: 'The matrices with their reasons, the flows and the state of the logs, as a workbook',
    input: closed({ ...AsOf, ...Between }),
    output: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  },
} as const satisfies Record<string, Route>;
