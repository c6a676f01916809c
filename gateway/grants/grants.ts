import { sql } from 'kysely';
import { LRUCache } from 'lru-cache';
import type { Policy } from '../../policies/policy.js';
import { expiryReason } from '../../policies/reasons.js';
import { type Certificate, UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import { TokenKeys } from '../../protocol/messages/token-keys.js';
import { Suite, type SuiteName } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import { contains, valuesOf } from '../../runtime/database/expressions.js';
import type { Vault } from '../../runtime/vault.js';
import type { GatewayDatabase } from '../database/schema.js';
import { liveDelegations } from './delegations.js';

/** An expired grant stays this long, so that its holder is told that it expired rather than that it is unknown. */
const KEPT_AFTER_EXPIRY_MS = 86_400_000;

export interface HasGrants {
  grants: GrantStore;
}

/** The part of a grant that never changes. */
export interface Grant {
  kind: 'grant';
  id: string;
  /** Verified again at each use: the anchors, the revocations or the time may have changed. */
  certificate: UnverifiedCertificate;
  keys: TokenKeys;
  issuedAt: number;
  /** The holder's application type, or the one under which a platform acts. */
  type: string;
}

/** What a grant gives for one data ID. It only ever shrinks. */
export interface GrantedData {
  expiresAt: number;
  shortenedBy: string | null;
  revokedAt: number | null;
  privacy: boolean;
  /** The name of the key for its cached pages. Null where it has none. */
  cacheKey: string | null;
  /** The delegation under which it was issued. */
  delegation: string | null;
}

export interface NewGrant {
  id: string;
  certificate: Certificate;
  type: string;
  suite: SuiteName;
  secret: Buffer;
  issuedAt: number;
  data: Map<string, Pick<GrantedData, 'expiresAt' | 'privacy' | 'cacheKey' | 'delegation'>>;
}

export class GrantStore {
  readonly #opened = new LRUCache<string, Grant>({ max: 10_000 });

  constructor(
    private readonly db: GatewayDatabase,
    private readonly vault: Vault,
  ) {}

  async add(tx: GatewayDatabase, { id, certificate, type, suite, secret, issuedAt, data }: NewGrant): Promise<void> {
    const { fingerprint, name, country, pem } = certificate;
    await tx
      .insertInto('grants')
      .values({
        id,
        application: fingerprint,
        name,
        country,
        type,
        certificate: pem,
        suite,
        secret: this.vault.wrap(`grant ${id}`, secret),
        issued_at: issuedAt,
      })
      .execute();
    const rows = [...data].map(([dataId, { expiresAt, privacy, cacheKey, delegation }]) => ({
      grant_id: id,
      data_id: dataId,
      expires_at: expiresAt,
      privacy: Number(privacy),
      cache_key: cacheKey,
      delegation,
    }));
    await tx.insertInto('grant_data').values(rows).execute();
  }

  /** That a grant is found does not make it live: enforcement decides that at each use. */
  async find(id: string): Promise<Grant> {
    const known = this.#opened.get(id);
    if (known) return known;
    const row = await this.db.selectFrom('grants').selectAll().where('id', '=', id).executeTakeFirst();
    if (!row) throw new SekishoError('token-unknown', 'The gateway knows no such grant. Ask for a new token.');
    const grant: Grant = {
      kind: 'grant',
      id,
      certificate: UnverifiedCertificate.read(row.certificate),
      keys: new TokenKeys(new Suite(row.suite), this.vault.unwrap(`grant ${id}`, row.secret)),
      issuedAt: row.issued_at,
      type: row.type,
    };

    this.#opened.set(id, grant);
    return grant;
  }

  async sweep(now: number): Promise<void> {
    const ended = this.db
      .selectFrom('grant_data')
      .select('grant_id')
      .groupBy('grant_id')
      .having((eb) => eb.fn.max('expires_at'), '<', now - KEPT_AFTER_EXPIRY_MS);
    await write(this.db, async (tx) => {
      await tx
        .deleteFrom('delegations')
        .where('expires_at', '<', now - KEPT_AFTER_EXPIRY_MS)
        .execute();
      const swept = await tx.deleteFrom('grants').where('id', 'in', ended).returning('id').execute();
      await tx.deleteFrom('grant_data').where('grant_id', 'in', ended).execute();
      for (const { id } of swept) this.#opened.delete(id);
    });
  }

  async rewrap(tx: GatewayDatabase): Promise<void> {
    for (const { id, secret } of await tx.selectFrom('grants').select(['id', 'secret']).execute()) {
      const wrapped = this.vault.wrap(`grant ${id}`, this.vault.unwrap(`grant ${id}`, secret));
      await tx.updateTable('grants').set({ secret: wrapped }).where('id', '=', id).execute();
    }
  }
}

export async function grantedData(db: GatewayDatabase, id: string, dataId: string): Promise<GrantedData | undefined> {
  const row = await db
    .selectFrom('grant_data')
    .innerJoin('grants', 'grants.id', 'grant_id')
    .select([
      'expires_at as expiresAt',
      'shortened_by as shortenedBy',
      'revoked_at as revokedAt',
      'privacy',
      'cache_key as cacheKey',
      'delegation',
    ])
    .where('grant_id', '=', id)
    .where('data_id', '=', dataId)
    .executeTakeFirst();
  return row && { ...row, privacy: row.privacy === 1 };
}

/** One data ID of a grant. */
export interface LiveGrant {
  grant: string;
  application: string;
  country: string;
  type: string;
  dataId: string;
  issuedAt: number;
  expiresAt: number;
  privacy: boolean;
}

interface Page {
  search: string;
  offset: number;
  limit: number;
}

/** Those that have not ended themselves. The delegation behind one may have, unless `delegations` lists those that count. */
export async function liveGrants(
  db: GatewayDatabase,
  now: number,
  { page, delegations }: { page?: Page; delegations?: string[] } = {},
): Promise<LiveGrant[]> {
  const rows = await db
    .selectFrom('grant_data')
    .innerJoin('grants', 'grants.id', 'grant_id')
    .select([
      'id as grant',
      'name as application',
      'country',
      'type',
      'data_id as dataId',
      'issued_at as issuedAt',
      'expires_at as expiresAt',
      'privacy',
    ])
    .where('expires_at', '>', now)
    .where('revoked_at', 'is', null)
    .$if(delegations !== undefined, (query) =>
      query.where(
        sql<boolean>`(delegation is null or delegation in (select value from ${valuesOf(db, delegations!)}))`,
      ),
    )
    .$if(page !== undefined, (query) =>
      query
        .where(contains(sql`id || ' ' || name || ' ' || country || ' ' || type || ' ' || data_id`, page!.search))
        .limit(page!.limit)
        .offset(page!.offset),
    )
    .orderBy('issued_at', 'desc')
    .orderBy('id')
    .orderBy('data_id')
    .execute();
  return rows.map((row) => ({ ...row, privacy: row.privacy === 1 }));
}

/** The live grants, without those whose chain of delegations has ended. */
export async function standingGrants(db: GatewayDatabase, now: number, page?: Page): Promise<LiveGrant[]> {
  const delegations = (await liveDelegations(db, now)).map(({ id }) => id);
  return liveGrants(db, now, { page, delegations });
}

/** Cuts live grants down to what these tables would have given, for good: loosening them again gives nothing back. */
export async function shortenGrants(tx: GatewayDatabase, policy: Policy, now: number): Promise<void> {
  for (const live of await liveGrants(tx, now)) {
    // eslint-disable-next-line structure/one-evaluator -- Only tables cut a grant for good. Rules and XACML are asked at each use.
    const decision = policy.tables.decide(live, live.issuedAt);
    const end = decision.expiresAt ?? live.issuedAt;
    const stricter = {
      ...(end < live.expiresAt && { expires_at: Math.max(end, now), shortened_by: expiryReason(decision) }),
      ...(decision.privacy && !live.privacy && { privacy: 1 }),
    };
    if (Object.keys(stricter).length > 0)
      await tx
        .updateTable('grant_data')
        .set(stricter)
        .where('grant_id', '=', live.grant)
        .where('data_id', '=', live.dataId)
        .execute();
  }
}

/** The application types that hold a grant, or did until lately. */
export async function typesWithGrants(db: GatewayDatabase): Promise<string[]> {
  return (await db.selectFrom('grants').select('type').distinct().execute()).map(({ type }) => type);
}

/** The same for the applications, where the grant is for one of these data IDs. */
export function holdersOf(
  db: GatewayDatabase,
  dataIds: readonly string[],
  limit: number,
): Promise<{ name: string; country: string; type: string }[]> {
  return db
    .selectFrom('grants')
    .innerJoin('grant_data', 'grant_id', 'id')
    .select(['name', 'country', 'type'])
    .distinct()
    .where('data_id', 'in', ['', ...dataIds])
    .orderBy('name')
    .limit(limit)
    .execute();
}
