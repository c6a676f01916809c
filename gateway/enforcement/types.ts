import type { FiledRule } from '../../policies/rules/rulebook.js';
import type { View } from '../../policies/rules/view.js';
import type { Alternatives, Condition } from '../../protocol/conditions.js';
import type { Page, Selection } from '../../protocol/messages/get-data.js';
import type { Scalar } from '../../protocol/model.js';
import type { Suite } from '../../protocol/suites.js';
import type { EligibleOwners } from '../consent/consenting-owners.js';
import type { Memo } from '../database/epochs.js';
import type { Delegation } from '../grants/delegations.js';
import type { Grant, GrantedData } from '../grants/grants.js';
import type { Applicant, Pass } from '../grants/principals.js';
import type { PolicyInForce } from '../policy/store.js';
import type { Order, Position, Source, SourceRow } from '../sources/source.js';

/** One step of a chain of delegations. */
export interface Link {
  delegation: Delegation;
  holder: Holder;
}

/** Who is asking, for which data. */
export interface Holder {
  grant: Grant | Pass;
  granted: GrantedData;
  application: Applicant;
  /** The delegations behind the grant, the first holder's first. */
  links: Link[];
  dataId: string;
  /** Read before anything else, so a change made during the request leaves its page in an epoch that has ended. */
  epoch: string;
  /** Names the tables and lists that were in force then. */
  load: string;
  /** What is read once in this epoch. */
  memo: Memo;
}

/** What the tables, the rules and any delegations come to. */
export interface Terms {
  privacy: boolean;
  expiresAt: number;
  cacheUntil: number | null;
  view: View;
  /** When the grants that are out end by XACML's obligations, or Infinity. */
  obligedUntil: number;
  /** The names of the rules that count. */
  rules: string[];
  /** Those under which the request is counted, and against whom. */
  quotas: { rule: FiledRule; application: string }[];
  /** Whether the time or the caller's place alone may change them. */
  changeable: boolean;
  /** Whether some of the rows may go only into statistics. */
  aggregatesOnly: boolean;
}

/** What the holder may have now. */
export interface Permit extends Holder, Omit<Terms, 'cacheUntil' | 'obligedUntil'> {
  /** Present while one is open. */
  emergency?: Selection['emergency'];
  /** Absent where the page must not be cached. */
  cache?: { suite: Suite; key: Buffer; until: number };
  versions: PolicyInForce['versions'];
}

/** A selection, with what a door's own query language adds to it. */
export interface Sought extends Selection {
  /** At a counter: the owner who has presented a code or a card. */
  visitor?: string;
  search?: {
    /** The fields that it filters or sorts by. */
    uses: string[];
    /** What every row that matches also meets. It only spares the source work. */
    hints: Alternatives[];
    matches?: (row: SeenRow) => boolean;
  };
}

/** A query, checked against the source's fields and the caller's view of them. */
export interface Plan {
  source: Source;
  view: View;
  /** What the source is asked for. */
  where: Condition[];
  anyOf: Alternatives[];
  order: Order;
  after?: Position;
  /** The caller's own conditions, which hold of a row as the caller sees it. */
  matches?: (row: SeenRow) => boolean;
  /** Present where the source cannot sort, or its order would tell of what the caller may not see. `at` is a field's index, or -1. */
  sort?: { at: number; descending: boolean; after?: Position };
  pageSize: number;
  /** Indexes into the source's fields. */
  shown: number[];
  /** The index of the owner field, or -1. */
  ownerAt: number;
  /** For privacy data: the only owners whose rows may leave. */
  eligible?: EligibleOwners;
  /** Which of these owners have been erased, where any has. Their rows never leave, privacy data or not. */
  erasedAmong?: (owners: readonly string[]) => Promise<Set<string>>;
  pseudonymOf?: (value: Scalar) => string;
  /** Binds cursors to this application and query. */
  cursorContext: () => Buffer;
}

/** A row as its caller may see it. */
export interface SeenRow extends SourceRow {
  /** Where any field was changed: the owner as the source has it. */
  real?: { owner: Scalar | null; coarse: boolean };
}

/** The rows that leave of one data ID. */
export interface Release {
  permit: Permit;
  plan: Plan;
  rows: SeenRow[];
  /** How many there are in all, where the caller is told that. */
  counted?: number;
  /** Where only statistics leave. `rows` then has one row of each owner behind them. */
  aggregate?: { field: string; by: string[]; groups: number };
  /** Where the rows are being changed, and do not leave: how many changes that is. */
  writes?: number;
}

export interface Released {
  /** One for each data ID that the caller may read. */
  parts: Release[];
  /** The rows of all parts, in their order. */
  rows: SeenRow[];
  /** Where the next page begins, if there is one. */
  next?: Position;
  /** In place of rows, where an aggregate was asked for. */
  groups?: Page;
}
