import type { Kysely } from 'kysely';
import type { SuiteName } from '../../protocol/suites.js';
import { type Migration, statements } from '../../runtime/database/database.js';
import type { PolicyVersionTables } from '../../runtime/database/policy-versions.js';

/** Times are milliseconds since 1970, and flags are 0 or 1. */
export interface GatewayTables extends PolicyVersionTables {
  national_policies: {
    id: number;
    anchor: string;
    version: number;
    published_at: number;
    digest: string;
    signed: string;
    received_at: number;
  };
  epochs: { data_id: string; epoch: string };
  grants: { id: string; application: string; certificate: string; suite: SuiteName; secret: string; issued_at: number };
  grant_data: { grant_id: string; data_id: string; expires_at: number; privacy: number; cacheable: number };
  keys: { name: string; secret: string };
  nonces: { application: string; nonce: string; keep_until: number };
  consent: {
    type: string;
    data_id: string;
    owner: string;
    /** What is enforced. */
    decision: number;
    origin: 'folder' | 'import' | 'owner';
    /** What the policy folder said when it was last loaded. */
    listed: number | null;
    decided_at: number;
  };
  loads: {
    id: number;
    name: string;
    state: 'loading' | 'current' | 'retired';
    stamp: string;
    fields: string;
    row_count: number;
    changed_at: number;
  };
  disclosures: { at: number; grant_id: string; data_id: string; entry: string };
}

export type GatewayDatabase = Kysely<GatewayTables>;

export const GATEWAY_MIGRATIONS: Migration[] = [
  statements(
    `create table national_policies (
       id integer primary key, anchor text not null, version integer not null, published_at bigint not null,
       digest text not null, signed text not null, received_at bigint not null)`,
    `create table policy_versions (
       version integer primary key, loaded_at bigint not null, origin text not null, contents text not null)`,
    'create table epochs (data_id text primary key, epoch text not null)',
    `create table grants (
       id text primary key, application text not null, certificate text not null, suite text not null,
       secret text not null, issued_at bigint not null)`,
    `create table grant_data (
       grant_id text not null, data_id text not null, expires_at bigint not null, privacy integer not null,
       cacheable integer not null, primary key (grant_id, data_id))`,
    'create table keys (name text primary key, secret text not null)',
    `create table nonces (
       application text not null, nonce text not null, keep_until bigint not null, primary key (application, nonce))`,
    'create index nonces_by_age on nonces (keep_until)',
    `create table consent (
       type text not null, data_id text not null, owner text not null, decision integer not null,
       origin text not null, listed integer, decided_at bigint not null, 
       primary key (owner, type, data_id)) without rowid`,
    'create index consenting on consent (type, data_id, owner) where decision = 1',
    `create table loads (
       id bigint primary key, name text not null, state text not null, stamp text not null, fields text not null,
       row_count bigint not null, changed_at bigint not null)`,
    `create table disclosures (
       at bigint not null, grant_id text not null, data_id text not null, entry text not null)`,
  ),
];
