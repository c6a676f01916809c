import type { Kysely } from 'kysely';
import type { SuiteName } from '../../protocol/suites.js';
import type { CredentialTables } from '../../runtime/console/credentials.js';
import type { PolicyVersionTables } from '../../runtime/database/policy-versions.js';
import type { RevocationTables } from '../../runtime/revocations.js';

export type ConsentOrigin = 'folder' | 'import' | 'owner' | 'clock';
/** As the Data Privacy Vocabulary has them: an owner withdraws, and someone else revokes. */
export type ConsentState = 'given' | 'refused' | 'withdrawn' | 'revoked' | 'expired';

/** Times are milliseconds since 1970, and flags are 0 or 1. */
export interface GatewayTables extends PolicyVersionTables, RevocationTables, CredentialTables {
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
  grants: {
    id: string;
    /** The fingerprint of the holder's certificate, from which the next three come. */
    application: string;
    name: string;
    country: string;
    type: string;
    certificate: string;
    suite: SuiteName;
    secret: string;
    issued_at: number;
    revoked_at: number | null;
  };
  grant_data: {
    grant_id: string;
    data_id: string;
    expires_at: number;
    /** The rule that moved `expires_at` forward after the token was issued. */
    shortened_by: string | null;
    privacy: number;
    /** The name of the cache key that came with the token, if it may still be used. */
    cache_key: string | null;
    /** The delegation under which it was issued. */
    delegation: string | null;
  };
  /** Part of one data ID of the grant `grant_id`, for a receiver. `terms` is JSON. */
  delegations: {
    id: string;
    grant_id: string;
    data_id: string;
    to_role: 'application' | 'platform';
    to_name: string;
    to_country: string;
    to_type: string;
    terms: string;
    created_at: number;
    expires_at: number;
    revoked_at: number | null;
  };
  keys: { name: string; secret: string; keep_until: number | null };
  /** `id` is a hash of the application and the nonce. */
  nonces: { id: number; sent_at: number };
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
    /** The limits of the owner's own last Yes, which no list lifts. Countries are codes, separated by spaces. */
    countries: string | null;
    until: number | null;
    /** 1 for "only coarsely". */
    coarse: number | null;
  };
  /** One owner's decision, or one list. `terms` is JSON. */
  consent_events: { id: number; uuid: string; at: number; origin: ConsentOrigin; terms: string };
  consent_records: {
    owner: string;
    event: number;
    type: string;
    data_id: string;
    state: ConsentState;
    countries: string | null;
    until: number | null;
    coarse: number | null;
  };
  /** What an application has used of one rule's quota, in the period that ends then. */
  quotas: { name: string; ends_at: number; row_count: number; requests: number };
  /** `id` is a hash of the application, the owner's pseudonym, the data ID and the reason. */
  emergencies: { id: string; until: number };
  /** For the NGSIv2 endpoint. `roles` is JSON. */
  api_keys: {
    id: string;
    digest: string;
    name: string;
    country: string;
    type: string;
    roles: string;
    expires_at: number;
  };
  /** An id is never given twice, so a row stays when its device is revoked, and when its owner is erased. */
  devices: {
    id: string;
    type: string;
    owner: string | null;
    label: string;
    added_at: number;
    /** The digest of the enrolment secret, and when that ends. */
    code: string;
    code_until: number;
    /** The fingerprint of the key that has used it. */
    key: string | null;
    revoked_at: number | null;
  };
  /** `position` is the order of arrival. `cells` is JSON, by field. `digest` is the same for a reading that is sent again. */
  readings: {
    position: number;
    data_id: string;
    device: string;
    owner: string;
    time: number;
    cells: string;
    digest: string;
  };
  erased: { pseudonym: string; at: number };
  /** Those of `erased` that release 1 made, from ids that may not have been canonical. */
  old_erasures: { pseudonym: string };
  /** The other spellings under which release 1 knew an owner. Their consent records and profiles still have them. */
  former_ids: { former: string; owner: string };
  /** One owner's `Profile`, sealed. */
  profiles: { data_id: string; owner: string; sealed: string };
  /** An owner's cards and passkeys. `public_key` is in base64url: DER for a card, COSE for a passkey. */
  owner_keys: {
    id: string;
    kind: 'card' | 'passkey';
    owner: string;
    public_key: string;
    counter: number;
    added_at: number;
  };
  /** How far a group's stream has come for one audience. `place` is JSON, under the settings whose digest is `setting`. */
  group_places: {
    stream: string;
    country: string;
    type: string;
    setting: string;
    place: string | null;
    lost_up_to: number;
  };
  /** `mark` is that of the `Sharing` at `judged_at`. */
  group_messages: {
    stream: string;
    judged_at: number;
    mark: string;
    country: string;
    type: string;
    sequence: number;
    data_id: string;
    message: string;
  };
  /** At the NGSIv2 endpoint. `terms`, `upstream` and `history` are JSON; `credential` is sealed; `secret` is a digest. */
  subscriptions: {
    id: string;
    application: string;
    country: string;
    service: string;
    paths: string;
    terms: string;
    credential: string;
    secret: string;
    upstream: string;
    history: string;
  };
  /** What each NGSIv2 subscriber was last sent of each entity. `entity` and `look` are MACs; the owner's pseudonym is for erasure. */
  last_sent: { subscription: string; entity: string; pseudonym: string | null; look: string; sent_at: number };
  loads: {
    id: number;
    name: string;
    state: 'loading' | 'current' | 'retired';
    stamp: string;
    fields: string;
    row_count: number;
    changed_at: number;
    /** JSON: the files that it holds, and where their rows are. Release 1 kept neither this nor the next. */
    contents: string | null;
    /** No row has more bytes of text. */
    widest_row: number | null;
  };
  /** The states of a load that may be read. Since the version `appended_since`, rows have only been added at its end. */
  load_versions: {
    version: number;
    load_id: number;
    appended_since: number;
    loaded_at: number;
    replaced_at: number | null;
  };
  /** Positions in a load's table that are no part of the versions from `from_version` up to, but without, `to_version`. */
  hidden_rows: {
    id: string;
    load_id: number;
    first_position: number;
    last_position: number;
    from_version: number;
    to_version: number;
  };
  audit: {
    position: number;
    at: number;
    kind: string;
    /** The leaf: JSON, exactly as it was hashed. */
    entry: string;
    /** The pseudonyms to which the entry commits, separated by spaces. */
    owners: string | null;
    /** Of the subtrees that end with this leaf: of 1 leaf, then of 2, 4 and so on. */
    hashes: Buffer;
  };
  /** What stays of each entry that has been moved to an archive file. */
  archived_hashes: { position: number; hashes: Buffer };
  /** Archived disclosures of pages that the platform may yet report as served from its cache. */
  archived_pages: { position: number; keep_until: number; entry: string; owners: string | null };
  /** The file that holds the entries from `start` until the log had `size`, and the times of the first and the last. */
  archives: { start: number; size: number; file: string; first_at: number; last_at: number };
  /** Pseudonyms of 16 bytes each, whose numbers begin at `start`. */
  owner_numbers: { start: number; pseudonyms: Buffer };
  /** `used` is the position of the last entry that names the set. */
  owner_sets: { name: string; used: number; pieces: Buffer | null; members: Buffer };
  /** `recipient` is JSON: who got which data, and how. */
  recipients: { id: number; recipient: string };
  /** For a block of owners' numbers: how often, and when first and last, a recipient got each one's data. */
  owner_index: { block: number; recipient: number; cells: Buffer };
  /** Sums of the log for each month, and for each quarter of an hour within a segment of the log. What a refusal does not say is empty. */
  tallies: {
    span: 'month' | 'quarter';
    start: number;
    application: string;
    country: string;
    data_id: string;
    segment: number;
    tokens: number;
    pages: number;
    row_count: number;
    refusals: number;
    delivered: number;
    from_cache: number;
    prefetched: number;
    aggregated: number;
    first_entry: number;
    last_entry: number;
    /** Sets of owners' numbers. */
    owners: Buffer;
    prefetched_owners: Buffer;
  };
  /** The highest total that the platform has reported under each line's id. */
  seen_hits: { id: string; hits: number; seen_at: number };
  /** The application types about which anything has been decided. */
  consent_types: { type: string };
  /** The last of each period of ten minutes. */
  countersignatures: { period: number; size: number; signed: string };
  /** Single values, as JSON. */
  facts: { name: string; value: string };
}

export type GatewayDatabase = Kysely<GatewayTables>;
