import { SekishoError } from '../protocol/errors.js';
import type { Field, Value } from '../protocol/model.js';

// What callers of the library see. These types mention nothing of Node's, so they compile without @types/node.

/** The model's fields, and where the row came from. */
export interface Row {
  [field: string]: Value;
  _gateway: string;
  _country: string;
}

export interface QueryOptions {
  /** Conditions on fields, all of which must hold: `['steps>=10000']`. */
  where?: readonly string[];
  /** Conditions on owner attributes: `['age>=40']`. */
  owners?: readonly string[];
  fields?: readonly string[];
  /** The field by which the rows of all gateways are merged. Empty cells come last. */
  order?: string;
  descending?: boolean;
  limit?: number;
  /** The gateways to ask. By default, all that have the data ID. */
  from?: string | readonly string[];
  /**
   * The application whose delegation is to be used: `lab`, or with its country `JP/lab`. By default one is used only where there
   * is no right of one's own.
   */
  via?: string;
  /** False keeps the query out of the platform's cache, in both directions. */
  cache?: boolean;
  /** Rows in each request: 1,000 by default, 10,000 at most. */
  pageSize?: number;
  /** Asks for one owner's rows although that owner has not decided. A rule must allow it, and the reason is logged. */
  emergency?: { owner: string; reason: string };
  /** True ends quietly where some gateways did not answer. Read `sources` to learn which. */
  allowPartial?: boolean;
}

export interface SourceReport {
  gateway: string;
  country: string;
  status: 'ok' | 'refused' | 'unreachable';
  /** Whether every page came from the platform's cache. */
  cached: boolean;
  /** Of statistics: whether groups with too few owners were left out. */
  withheld?: true;
  /** When the source was read, or its file loaded: the earliest such time among the pages. */
  asOf?: string;
  /** Whether the source's file has changed since `asOf`, and the gateway could not load it. */
  stale?: boolean;
  /** By field, how many of the released rows' values could not be read, and are null. Absent where there are none. */
  unreadable?: Record<string, number>;
  /** Why the status is not `ok`. */
  error?: SekishoError;
}

/** The rows of one query. It is sent when the loop over it begins, and can be looped over once. */
export interface QueryResult extends AsyncIterable<Row> {
  /** One report for each gateway that was asked; final once the loop has ended. */
  readonly sources: readonly SourceReport[];
  /** Stands in the platform's and the gateways' logs for every request of this query. */
  readonly requestId: string;
  /** Known from the first answer on. */
  readonly fields: readonly Field[];
}

/** One gateway's answer to a request for a token. It holds no secret. */
export interface TokenReport {
  gateway: string;
  country: string;
  /** Absent where no token was issued. */
  token?: {
    suite: string;
    issuedAt: string;
    data: Record<string, { expiresAt: string; privacy: boolean; aggregatesOnly?: true; delegatedBy?: string }>;
  };
  /** Why there is no token, or why data IDs are missing from it. */
  errors: SekishoError[];
}

/** Thrown after the last row, where some gateways did not give all of theirs. */
export class PartialResultError extends SekishoError {
  override readonly name: string = 'PartialResultError';

  constructor(readonly sources: readonly SourceReport[]) {
    const missing = sources.filter(({ error }) => error);
    const names = missing.map(({ gateway }) => gateway).join(', ');
    super(
      'partial-result',
      [...missing.map(({ error }) => error?.message), `The result is partial: it lacks rows from ${names}.`].join('\n'),
    );
  }
}

export interface Receiver {
  /** An application's name, or `platform`. */
  to: string;
  /** The application's country, where two share the name. */
  country?: string;
  /** The gateways to ask. By default, all that have any of the data IDs. */
  from?: string | readonly string[];
}

export interface DelegationOptions extends Receiver {
  /** A period such as `30min`. It ends no later than the holder's own token. */
  for: string;
  fields?: readonly string[];
  where?: readonly string[];
  /** As in a rule, with a list wherever that may have one value. */
  when?: {
    time?: { zone: string; days?: readonly string[]; from?: string; to?: string };
    network?: readonly string[];
    location?: readonly string[];
    authentication?: number;
    trust?: number;
  };
  /** The application whose delegation is passed on. */
  via?: string;
}

/** What one gateway did. */
export interface DelegationReport {
  gateway: string;
  country: string;
  delegations: { id: string; dataId: string; to: string; expiresAt: string }[];
  /** Why it did nothing. */
  error?: SekishoError;
}

export interface SubscribeOptions extends Pick<QueryOptions, 'where' | 'owners' | 'fields' | 'from' | 'via'> {
  /** A period such as `5min`: statistics of `field` for each window, in place of rows. */
  window?: string;
  field?: string;
  by?: readonly string[];
  /** The name is that of a group's stream, whose gateway has chosen all of the above but `from`. */
  group?: boolean;
  /** Where to begin: after the delivery that had this cursor, or else at this time, or else now. */
  cursor?: string;
  since?: string;
  /** Milliseconds between questions to a gateway that has nothing new. 1,000 by default. */
  interval?: number;
  /** Ends the loop. */
  signal?: {
    readonly aborted: boolean;
    addEventListener(type: 'abort', listener: () => void): void;
    removeEventListener(type: 'abort', listener: () => void): void;
  };
  /** Told of a party that is down, which is tried again, and of a group's message that is for others. */
  onTrouble?: (error: SekishoError) => void;
}

/** What one gateway had that was new. Each gateway's first may have no rows, and marks the start. */
export interface Delivery {
  rows: Row[];
  /** Keep it once the rows are dealt with. It covers every gateway. */
  cursor: string;
  /** As in a query's `sources`, for these rows. */
  unreadable?: Record<string, number>;
}

/** What an owner at the counter shares with this vendor. */
export interface Visit {
  /** The same at each visit, and unrelated to another vendor's. Null where nothing is shared. */
  pseudonym: string | null;
  attributes: Record<string, Value>;
  /** For `propose`, within an hour. */
  visit: string;
}
