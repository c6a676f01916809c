import { type Migration, statements } from '../../runtime/database/database.js';
import { canonicaliseOwners } from './canonical-owners.js';
import { addLoadVersions } from './load-versions.js';

export const GATEWAY_MIGRATIONS: Migration[] = [
  statements(
    `create table national_policies (
       id integer primary key, anchor text not null, version integer not null, published_at bigint not null,
       digest text not null, signed text not null, received_at bigint not null)`,
    `create table policy_versions (
       version integer primary key, loaded_at bigint not null, origin text not null, contents text not null)`,
    'create table revocation_lists (anchor text primary key, signed_at bigint not null)',
    `create table revocations (
      anchor text not null, serial text not null, revoked_at bigint not null, primary key (anchor, serial))`,
    `create table credentials (
      digest text primary key, kind text not null, role text not null, subject text not null, scopes text not null,
      expires_at bigint not null)`,
    'create table epochs (data_id text primary key, epoch text not null)',
    `create table grants (
       id text primary key, application text not null, name text not null, country text not null, type text not null,
      certificate text not null, suite text not null, secret text not null, issued_at bigint not null,
      revoked_at bigint)`,
    `create table grant_data (
      grant_id text not null, data_id text not null, expires_at bigint not null, shortened_by text,
      privacy integer not null, cache_key text, delegation text, primary key (grant_id, data_id))`,
    `create table delegations (
      id text primary key, grant_id text not null, data_id text not null, to_role text not null, to_name text not null,
      to_country text not null, to_type text not null, terms text not null, created_at bigint not null,
      expires_at bigint not null, revoked_at bigint)`,
    'create index delegations_by_receiver on delegations (to_name, data_id)',
    'create table keys (name text primary key, secret text not null, keep_until bigint)',
    'create table nonces (id integer primary key, sent_at bigint not null)',
    `create table consent (
       type text not null, data_id text not null, owner text not null, decision integer not null,
       origin text not null, listed integer, decided_at bigint not null, countries text, until bigint,
       coarse integer, primary key (owner, type, data_id)) without rowid`,
    'create index consenting on consent (type, data_id, owner, countries, until, coarse) where decision = 1',
    'create index consent_ending on consent (until) where decision = 1 and until is not null',
    `create table consent_events (
      id integer primary key, uuid text not null, at bigint not null, origin text not null, terms text not null)`,
    `create table consent_records (
      owner text not null, event bigint not null, type text not null, data_id text not null, state text not null,
      countries text, until bigint, coarse integer, primary key (owner, event, type, data_id)) without rowid`,
    'create table quotas (name text primary key, ends_at bigint not null, row_count bigint not null, requests bigint not null)',
    'create table emergencies (id text primary key, until bigint not null)',
    `create table api_keys (
      digest text primary key, id text not null unique, name text not null, country text not null, type text not null,
      roles text not null, expires_at bigint not null)`,
    `create table devices (
      id text primary key, type text not null, owner text, label text not null, added_at bigint not null,
      code text not null unique, code_until bigint not null, key text, revoked_at bigint)`,
    'create index devices_by_owner on devices (owner)',
    `create table readings (
      position integer primary key, data_id text not null, device text not null, owner text not null,
      time bigint not null, cells text not null, digest text not null)`,
    'create index readings_by_arrival on readings (data_id, position)',
    'create unique index readings_by_time on readings (data_id, time, digest)',
    'create index readings_by_owner on readings (owner, data_id, position)',
    'create table erased (pseudonym text primary key, at bigint not null)',
    'create table profiles (data_id text not null, owner text not null, sealed text not null, primary key (owner, data_id))',
    `create table owner_keys (
      id text primary key, kind text not null, owner text not null, public_key text not null, counter bigint not null,
      added_at bigint not null)`,
    'create index owner_keys_by_owner on owner_keys (owner)',
    `create table group_places (
      stream text not null, country text not null, type text not null, setting text not null, place text,
      lost_up_to bigint not null, primary key (stream, country, type))`,
    `create table group_messages (
      stream text not null, country text not null, type text not null, sequence bigint not null, data_id text not null,
      message text not null, judged_at bigint not null, mark text not null, primary key (stream, country, type, sequence))`,
    `create table subscriptions (
      id text primary key, application text not null, country text not null, service text not null, paths text not null,
      terms text not null, credential text not null, secret text not null unique, upstream text not null,
      history text not null)`,
    `create table last_sent (
      subscription text not null, entity text not null, pseudonym text, look text not null, sent_at bigint not null,
      primary key (subscription, entity))`,
    'create index last_sent_by_time on last_sent (sent_at)',
    `create table loads (
       id bigint primary key, name text not null, state text not null, stamp text not null, fields text not null,
       row_count bigint not null, changed_at bigint not null)`,
    `create table audit (
      position integer primary key, at bigint not null, kind text not null, entry text not null, owners text,
      hashes blob not null)`,
    `create table tallies (
      hour bigint not null, application text not null, country text not null, data_id text not null,
      tokens bigint not null, pages bigint not null, row_count bigint not null, refusals bigint not null,
      primary key (hour, application, country, data_id))`,
    'create table consent_types (type text primary key)',
    'create table countersignatures (period bigint primary key, size bigint not null, signed text not null)',
    'create table facts (name text primary key, value text not null)',
  ),
  // A local rule may now have a `filter`. Release 1 would ignore it and release every row, so it must refuse this database.
  statements(),
  canonicaliseOwners,
  addLoadVersions,
  // The new tallies are made from the log.
  statements(
    'create table owner_numbers (start integer primary key, pseudonyms blob not null)',
    'create table owner_sets (name text primary key, used bigint not null, pieces blob, members blob not null)',
    'create table recipients (id integer primary key, recipient text not null)',
    'create table owner_index (block bigint not null, recipient bigint not null, cells blob not null, primary key (block, recipient))',
    'drop table tallies',
    "delete from facts where name = 'tallied'",
    `create table tallies (
      span text not null, start bigint not null, application text not null, country text not null, data_id text not null,
      segment bigint not null, tokens bigint not null, pages bigint not null, row_count bigint not null, refusals bigint not null,
      delivered bigint not null, from_cache bigint not null, prefetched bigint not null, aggregated bigint not null,
      first_entry bigint not null, last_entry bigint not null, owners blob not null, prefetched_owners blob not null,
      primary key (span, start, application, country, data_id, segment))`,
  ),
  statements(
    'create table archived_hashes (position integer primary key, hashes blob not null)',
    'create table archived_pages (position integer primary key, keep_until bigint not null, entry text not null, owners text)',
    `create table archives (
      start integer primary key, size bigint not null, file text not null, first_at bigint not null, last_at bigint not null)`,
    'create index countersignatures_by_size on countersignatures (size)',
    'create index owner_sets_by_use on owner_sets (used)',
  ),
  statements(
    'create table seen_hits (id text primary key, hits bigint not null, seen_at bigint not null)',
    'create index seen_hits_by_time on seen_hits (seen_at)',
  ),
];
