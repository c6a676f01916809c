import { closed, extensible, listOf, mapOf, Schema, TEXT, TIME } from '../input/schema.js';
import { FIELDS_SCHEMA, type Model } from '../model.js';
import { COUNTRY, IDENTIFIER } from '../names.js';
import { SUITE_NAMES, type SuiteName } from '../suites.js';
import { type Rule, RULE } from './rules.js';
import { SignedMessage } from './signed.js';

export const TABLE_KINDS = ['expiry', 'privacy', 'cache'] as const;
export type TableKind = (typeof TABLE_KINDS)[number];

/** A policy table once it has been read: every cell is blank or in its standard spelling. */
export interface RuleTable {
  kind: TableKind;
  /** The application type to which the rows apply, or null for all. */
  type: string | null;
  /** Its path within the policy folder. */
  file: string;
  /** Data IDs, or `*`. */
  columns: string[];
  rows: { row: number; rule: string; cells: string[] }[];
}

/** An XACML policy or policy set, as it was written. */
export interface XacmlFile extends Pick<RuleTable, 'type' | 'file'> {
  text: string;
}

/** A country's tables and suite, as its CA signs them. */
export interface BasicPolicy {
  country: string;
  version: number;
  publishedAt: string;
  suite: SuiteName;
  tables: RuleTable[];
  rules: Rule[];
  xacml: XacmlFile[];
}

export const BASIC_POLICY_TYPE = 'application/jose';

// Closed throughout: a gateway must not enforce half of a policy that it does not fully understand.
export const RULE_TABLE = closed({
  kind: { enum: TABLE_KINDS },
  type: { type: ['string', 'null'] },
  file: TEXT,
  columns: listOf(TEXT),
  rows: listOf(closed({ row: { type: 'integer' }, rule: TEXT, cells: listOf(TEXT) })),
});

export const XACML_FILE = closed({ type: { type: ['string', 'null'] }, file: TEXT, text: TEXT });

export const basicPolicy = new SignedMessage(
  'sekisho-policy+jwt',
  new Schema<BasicPolicy>(
    'basic policy',
    closed({
      country: COUNTRY,
      version: { type: 'integer', minimum: 1 },
      publishedAt: TIME,
      suite: { enum: SUITE_NAMES },
      tables: listOf(RULE_TABLE),
      rules: listOf(RULE),
      xacml: listOf(XACML_FILE),
    }),
  ),
);

/** What a gateway tells its CA of its data, so that national rules can be checked before they are published. */
export interface ModelReport {
  at: string;
  model: Model;
  /** The data IDs that it serves. */
  offered: string[];
}

export const MODEL = mapOf(IDENTIFIER, FIELDS_SCHEMA);
export const MODEL_REPORT_BYTES = 2 ** 20;

export const modelReport = new SignedMessage(
  'sekisho-model+jwt',
  new Schema<ModelReport>('model report', extensible({ at: TIME, model: MODEL, offered: listOf(IDENTIFIER) })),
);

/** The column for the data IDs that a table does not list. */
export const OTHER_DATA = '*';
