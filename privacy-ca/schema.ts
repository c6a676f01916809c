import type { Kysely } from 'kysely';
import type { RequestState } from '../protocol/messages/enrolment.js';
import { type Migration, statements } from '../runtime/database/database.js';
import type { PolicyVersionTables } from '../runtime/database/policy-versions.js';

export interface CaTables extends PolicyVersionTables {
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
  };
  signed_policies: { version: number; published_at: number; digest: string; signed: string };
}

export type CaDatabase = Kysely<CaTables>;

export const CA_MIGRATIONS: Migration[] = [
  statements(
    `create table requests (
       id text primary key, name text not null, role text not null, key_fingerprint text not null,
       request text not null, received_at bigint not null, status text not null, notes text not null,
       serial text unique, certificate text, not_after bigint)`,
    'create index requests_by_name on requests (name, role)',
    'create index requests_by_status on requests (status, received_at)',
    `create table policy_versions (
       version integer primary key, loaded_at bigint not null, origin text not null, contents text not null)`,
    `create table signed_policies (
       version integer primary key, published_at bigint not null, digest text not null, signed text not null)`,
  ),
];
