import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import type { Certificate } from '../../protocol/certificates/certificate.js';
import type { When } from '../../protocol/messages/rules.js';
import type { ConsentState } from '../database/schema.js';
import type { OwnersCommitment } from './owners/commitment.js';

// What the audit log can say. docs/audit.md describes each member. None holds a value of a row, or an owner's id.

export interface Requester {
  application: string;
  country: string;
  type: string;
  /** Its certificate's fingerprint. Empty for a caller that has none. */
  certificate: string;
}

type Versions = { national: number; local: number };

export interface TokenEvent extends Requester {
  kind: 'token';
  grant: string;
  data: Record<string, { expiresAt: string; privacy: boolean }>;
  /** Where it is a capability: at which device it is good, and for what. */
  capability?: { device?: string; rights: string[] };
  policy: Versions;
}

/** The endpoint of a page that goes to the platform's cache with a token, unasked. */
export const CACHE_FILL = 'cache-fill';

export interface DisclosureEvent extends Requester {
  kind: 'disclosure';
  /** The endpoint. */
  door: string;
  grant: string;
  dataId: string;
  privacy: boolean;
  fields: string[];
  rows: number;
  owners: OwnersCommitment;
  policy: Versions;
  cacheUntil: string | null;
  /** The rules that counted, by name. */
  rules?: string[];
  /** How many rows the caller was told that there are. */
  counted?: number;
  /** How many of `owners`, at the end of their list, are only behind that count and have no row in the answer. */
  ownersCountedOnly?: number;
  /** Where only statistics left: `rows` is then 0, and `owners` are those behind them. Release 1 did not say how many `rows` were. */
  aggregate?: { field: string; by: string[]; groups: number; rows?: number };
  /** The delegation under which it was asked for. */
  delegation?: string;
  /** The reason that was given. */
  emergency?: string;
  /** The application whose view an admin took. */
  viewedAs?: string;
  /** All that is known of a caller with a proof. */
  revealed?: Record<string, string>;
}

/** The platform's report of cache hits, in the first of the entries that come from it. */
export interface ReportProof {
  /** A JWS. */
  signed: string;
  /** Its signer's, as DER in base64. Absent where the report before it in the log had the same. */
  certificate?: string;
}

/** The platform's word that it has served a page from its cache. The requester, `rows` and `owners` are those of the page. */
export interface CacheEvent extends Requester {
  kind: 'cache';
  /** The platform. */
  by: string;
  /** The index of the page's disclosure. */
  page: number;
  dataId: string;
  /** Of the page, and so of each hit. */
  rows: number;
  hits: number;
  /** When the last of them was served. */
  servedAt: string;
  owners: OwnersCommitment;
  report?: ReportProof;
}

/** A change to a source. A broker may still have refused it. */
export interface WriteEvent extends Requester {
  kind: 'write';
  door: string;
  grant: string;
  dataId: string;
  action: 'create' | 'update' | 'delete';
  rows?: number;
  fields: string[];
  owners: OwnersCommitment;
  policy: Versions;
  rules?: string[];
}

/** `application` is the holder. `by` is an admin who revoked it. */
export interface DelegationEvent extends Omit<Requester, 'certificate'> {
  kind: 'delegation';
  action: 'delegate' | 'replace' | 'revoke';
  by?: string;
  delegation: string;
  parent: string | null;
  grant: string;
  dataId: string;
  to: { role: string; name: string; country: string; type: string };
  fields?: string[];
  conditions: number;
  when?: When;
  until: string;
}

/** The beginning of an emergency. */
export interface EmergencyEvent extends Requester {
  kind: 'emergency';
  grant: string;
  dataId: string;
  rule: string;
  reason: string;
  until: string;
  owners: OwnersCommitment;
}

/** It names the caller only once that has proved who it is. */
export interface RefusalEvent extends Partial<Requester> {
  kind: 'refusal';
  door: string;
  code: string;
  reason?: string;
  /** The name on a certificate that did not verify. */
  claimed?: string;
  revealed?: Record<string, string>;
  grant?: string;
  dataId?: string;
  report?: ReportProof;
}

export interface ConsentEvent {
  kind: 'consent';
  by: string;
  event: string;
  type: string;
  dataId: string;
  state: ConsentState;
  countries?: string[];
  until?: string;
  coarse?: true;
  owners: OwnersCommitment;
}

export interface ConsentListEvent {
  kind: 'consent-list';
  by: string;
  event: string;
  origin: string;
  decisions: number;
  effects: ConsentEffect[];
}

export interface PolicyEvent {
  kind: 'policy';
  scope: 'national' | 'local';
  version: number;
  digest: string;
  by?: string;
}

export interface AdminEvent {
  kind: 'admin';
  by: string;
  action: string;
  owners?: OwnersCommitment;
  [detail: string]: unknown;
}

export type AuditEvent =
  | TokenEvent
  | DisclosureEvent
  | CacheEvent
  | WriteEvent
  | DelegationEvent
  | EmergencyEvent
  | RefusalEvent
  | ConsentEvent
  | ConsentListEvent
  | PolicyEvent
  | AdminEvent;
export type AuditEntry<E extends AuditEvent = AuditEvent> = { index: number; at: string } & E;

export function requesterOf({
  name,
  country,
  type,
  fingerprint,
}: Pick<Certificate, 'name' | 'country' | 'type' | 'fingerprint'>): Requester {
  return { application: name, country, type, certificate: fingerprint };
}

/** How many entries of the log an entry says have been archived. Undefined for any other than an archiving's. */
export function archivedBy(entry: object): number | undefined {
  const { kind, action, last } = entry as Partial<AdminEvent>;
  return kind === 'admin' && action === 'archive' && typeof last === 'number' ? last + 1 : undefined;
}
