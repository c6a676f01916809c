import type { Kysely } from 'kysely';
import type { RevocationReason } from '../protocol/certificates/crl.js';
import type { RequestState } from '../protocol/messages/enrolment.js';
import type { CredentialTables } from '../runtime/console/credentials.js';
import { type Migration, statements } from '../runtime/database/database.js';
import type { PolicyVersionTables } from '../runtime/database/policy-versions.js';
import type { RevocationTables } from '../runtime/revocations.js';

export interface CaTables extends PolicyVersionTables, CredentialTables, RevocationTables {
  /** `sealed` is a JWE to the key of the anchor with this fingerprint. */
  secrets: { name: string; anchor: string; sealed: string };
  /** `attributes` are separated by spaces. */
  group_members: { name: string; country: string; type: string; attributes: string };
  /** The certificates that have a key of the current epoch. */
  group_holders: {
    fingerprint: string;
    name: string;
    country: string;
    serial: string;
    certificate: string;
    not_after: number;
  };
  group_epochs: { epoch: number };
  /** The place of each attribute's name in a credential. */
  credential_slots: { name: string; slot: number };
  /** The signed key for credentials, under each anchor. */
  credential_issuers: { anchor: string; signed: string };
  requests: {
    id: string;
    name: string;
    role: string;
    key_fingerprint: string;
    /** The `CertificateRequest` as JSON. */
    request: string;
    received_at: number;
    status: RequestState['status'];
    notes: string;
    serial: string | null;
    certificate: string | null;
    not_after: number | null;
    /** The fingerprint of the anchor that signed. */
    anchor: string | null;
    /** 1 for the last certificate of its name and role: the only one that can be renewed. */
    latest: number | null;
    /** In the future during the overlap after a change of key. */
    revoked_at: number | null;
    revocation_reason: RevocationReason | null;
  };
  /** Each time that this CA was restored from a backup, and whether its operator has since resumed renewals. */
  restores: { at: number; resumed: number };
  /** `signed` is a `SignedSuccession` as JSON. */
  successions: { id: number; signed: string };
  /** The last head that was countersigned of each gateway's log. `breaks` and `offer` are JSON. */
  checkpoints: {
    gateway: string;
    url: string;
    size: number;
    root: string;
    at: number;
    breaks: string;
    offer: string | null;
  };
  /** Each gateway's last report. `report` is its model and the data IDs that it serves, as JSON; `at` is when it signed that. */
  gateway_models: { gateway: string; at: number; report: string };
  /** The CA's log. `entry` is a `CaLogEntry` as JSON. */
  decisions: { position: number; entry: string; hash: string };
  signed_policies: { version: number; anchor: string; published_at: number; digest: string; signed: string };
}

export type CaDatabase = Kysely<CaTables>;

export const CA_MIGRATIONS: Migration[] = [
  statements(
    `create table requests (
       id text primary key, name text not null, role text not null, key_fingerprint text not null,
       request text not null, received_at bigint not null, status text not null, notes text not null,
       serial text unique, certificate text, not_after bigint,
      anchor text, latest integer, revoked_at bigint, revocation_reason text)`,
    'create index requests_revoked on requests (revoked_at) where revoked_at is not null',
    `create table credentials (
      digest text primary key, kind text not null, role text not null, subject text not null, scopes text not null,
      expires_at bigint not null)`,
    'create table restores (at bigint not null, resumed integer not null)',
    'create table revocation_lists (anchor text primary key, signed_at bigint not null)',
    `create table revocations (
      anchor text not null, serial text not null, revoked_at bigint not null, primary key (anchor, serial))`,
    'create table secrets (name text not null, anchor text not null, sealed text not null, primary key (name, anchor))',
    `create table group_members (
      name text not null, country text not null, type text not null, attributes text not null, primary key (name, country))`,
    `create table group_holders (
      fingerprint text primary key, name text not null, country text not null, serial text not null,
      certificate text not null, not_after bigint not null)`,
    'create table group_epochs (epoch bigint primary key)',
    'create table credential_slots (name text primary key, slot integer not null unique)',
    'create table credential_issuers (anchor text primary key, signed text not null)',
    'create table successions (id integer primary key, signed text not null)',
    `create table checkpoints (
      gateway text primary key, size bigint not null, root text not null, at bigint not null, breaks text not null,
      offer text, url text not null)`,
    'create index requests_by_name on requests (name, role)',
    'create index requests_by_status on requests (status, received_at)',
    `create table policy_versions (
       version integer primary key, loaded_at bigint not null, origin text not null, contents text not null)`,
    `create table signed_policies (
       version integer primary key, anchor text not null, published_at bigint not null, digest text not null,
      signed text not null)`,
  ),
  statements('create table gateway_models (gateway text primary key, at bigint not null, report text not null)'),
  statements('create table decisions (position integer primary key, entry text not null, hash text not null)'),
];
