import type { Certificate } from '../../protocol/certificates/certificate.js';
import type { Condition } from '../../protocol/conditions.js';
import type { Page } from '../../protocol/messages/get-data.js';
import type { Order, Position, Source, SourceRow } from '../sources/source.js';
import { Memo } from '../stores/epochs.js';
import type { Grant, GrantedData } from '../stores/grants.js';
import type { NonceUse } from '../stores/nonces.js';
import type { EligibleOwners } from '../stores/owners.js';
import type { PolicyInForce } from '../stores/policies.js';

/** Who is asking, for which data. */
export interface Holder {
  grant: Grant;
  granted: GrantedData;
  application: Certificate;
  dataId: string;
  /** Read before anything else, so a change made during the request leaves its page in an epoch that has ended. */
  epoch: string;
  /** Names the tables and lists that were in force then. */
  load: string;
  /** What is read once in this epoch. */
  memo: Memo;
}

/** What the holder may have now. */
export interface Permit extends Holder {
  privacy: boolean;
  expiresAt: number;
  /** Absent where the page must not be cached. */
  cache?: { key: Buffer; until: number };
  versions: PolicyInForce['versions'];
}

/** A query, checked against the source's fields. */
export interface Plan {
  source: Source;
  where: Condition[];
  order: Order;
  after?: Position;
  pageSize: number;
  /** Indexes into the source's fields. */
  shown: number[];
  /** The index of the owner field, or -1. */
  ownerAt: number;
  /** For privacy data: the only owners whose rows may leave. */
  eligible?: EligibleOwners;
  /** Which of these owners have been erased, where any has. Their rows never leave, privacy data or not. */
  erasedAmong?: (owners: readonly string[]) => Promise<Set<string>>;
  /** Binds cursors to this application and query. */
  cursorContext: () => Buffer;
}

export interface Release {
  door: 'get-data' | 'cache-fill';
  nonce?: NonceUse;
  permit: Permit;
  plan: Plan;
  rows: SourceRow[];
}

export interface Released {
  page: Page;
  permit: Permit;
}
