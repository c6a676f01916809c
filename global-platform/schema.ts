import type { Kysely } from 'kysely';
import { type Migration, statements } from '../runtime/database/database.js';
import type { RevocationTables } from '../runtime/revocations.js';

/** `application` is always the fingerprint of a certificate. Times are milliseconds since 1970. */
export interface PlatformTables extends RevocationTables {
  gateways: {
    name: string;
    country: string;
    url: string;
    /** The last feed's epochs by data ID, as JSON. */
    epochs: string;
  };
  grants: {
    gateway: string;
    id: string;
    data_id: string;
    application: string;
    expires_at: number;
    /** The last epoch in which the gateway answered this grant. */
    epoch: string | null;
  };
  pages: {
    application: string;
    gateway: string;
    /** The query's digest. The query itself is never stored. */
    query: string;
    data_id: string;
    epoch: string;
    privacy: number;
    expires_at: number;
    stored_at: number;
    size: number;
    terms: string;
    page: Buffer;
  };
  /** Hits that their gateway has yet to take. `page` is the reference in the page's terms. */
  hit_counts: { id: string; gateway: string; page: string; hits: number; served_at: number };
}

export type PlatformDatabase = Kysely<PlatformTables>;

export const PLATFORM_MIGRATIONS: Migration[] = [
  statements(
    'create table gateways (name text primary key, country text not null, url text not null, epochs text not null)',
    `create table grants (
       gateway text not null, id text not null, data_id text not null, application text not null,
       expires_at bigint not null, epoch text, primary key (gateway, id, data_id))`,
    'create index grants_by_expiry on grants (expires_at)',
    `create table pages (
       application text not null, gateway text not null, query text not null, data_id text not null,
       epoch text not null, privacy integer not null, expires_at bigint not null, stored_at bigint not null,
       size integer not null, terms text not null, page blob not null, primary key (application, gateway, query))`,
    'create table revocation_lists (anchor text primary key, signed_at bigint not null)',
    `create table revocations (
      anchor text not null, serial text not null, revoked_at bigint not null, primary key (anchor, serial))`,
    'create index pages_by_age on pages (application, stored_at, size)',
    'create index pages_by_expiry on pages (expires_at)',
    'create index pages_by_epoch on pages (gateway, data_id, epoch)',
  ),
  statements(
    `create table hit_counts (
      id text primary key, gateway text not null, page text not null, hits bigint not null, served_at bigint not null)`,
    'create index hit_counts_by_gateway on hit_counts (gateway, served_at)',
  ),
];
