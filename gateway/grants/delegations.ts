import type { DelegationTerms } from '../../protocol/messages/delegation.js';
import type { GatewayDatabase } from '../database/schema.js';

interface Party {
  name: string;
  country: string;
  type: string;
}

/** Part of one data ID of a grant, passed on. It stands only while that grant does. */
export interface Delegation {
  id: string;
  dataId: string;
  /** The holder's. */
  grant: string;
  /** The delegation under which that grant was issued. */
  parent: string | null;
  from: Party;
  to: Party & { role: 'application' | 'platform' };
  terms: DelegationTerms;
  /** Its own end, or its grant's if that comes first. */
  expiresAt: number;
  /** When it was revoked, or its grant was. */
  revokedAt: number | null;
}

export interface DelegationFilter {
  id?: string;
  dataIds?: string[];
  from?: { name: string; country?: string };
  to?: { role?: Delegation['to']['role']; name?: string; country?: string };
  /** Only those that have not ended by then. One above them may have. */
  liveAt?: number;
}

/** The newest first. */
export async function findDelegations(
  db: GatewayDatabase,
  { id, dataIds, from, to, liveAt }: DelegationFilter,
): Promise<Delegation[]> {
  const wanted = {
    'd.id': id,
    'g.name': from?.name,
    'g.country': from?.country,
    to_role: to?.role,
    to_name: to?.name,
    to_country: to?.country,
  };
  const rows = await db
    .selectFrom('delegations as d')
    .innerJoin('grants as g', 'g.id', 'd.grant_id')
    .innerJoin('grant_data as held', (join) =>
      join.onRef('held.grant_id', '=', 'd.grant_id').onRef('held.data_id', '=', 'd.data_id'),
    )
    .selectAll('d')
    .select([
      'g.name',
      'g.country',
      'g.type',
      'g.revoked_at as grant_revoked_at',
      'held.expires_at as grant_expires_at',
      'held.delegation as parent',
    ])
    .where((eb) => eb.and(wanted))
    .$if(dataIds !== undefined, (query) => query.where('d.data_id', 'in', dataIds!))
    .$if(liveAt !== undefined, (query) =>
      query
        .where('d.expires_at', '>', liveAt!)
        .where('held.expires_at', '>', liveAt!)
        .where('d.revoked_at', 'is', null)
        .where('g.revoked_at', 'is', null),
    )
    .orderBy('d.created_at', 'desc')
    .orderBy('d.id')
    .execute();
  return rows.map(({ name, country, type, ...row }) => ({
    id: row.id,
    dataId: row.data_id,
    grant: row.grant_id,
    parent: row.parent,
    from: { name, country, type },
    to: { role: row.to_role, name: row.to_name, country: row.to_country, type: row.to_type },
    terms: JSON.parse(row.terms) as DelegationTerms,
    expiresAt: Math.min(row.expires_at, row.grant_expires_at),
    revokedAt: row.revoked_at ?? row.grant_revoked_at,
  }));
}

/** Those whose whole chain is live. */
export async function liveDelegations(db: GatewayDatabase, now: number): Promise<Delegation[]> {
  const live = new Map((await findDelegations(db, { liveAt: now })).map((one) => [one.id, one]));
  const stands = (one: Delegation | undefined): boolean =>
    one !== undefined && (one.parent === null || stands(live.get(one.parent)));
  return [...live.values()].filter(stands);
}

export async function addDelegation(
  tx: GatewayDatabase,
  { id, grant, dataId, to, terms, expiresAt }: Delegation,
  now: number,
): Promise<void> {
  await tx
    .insertInto('delegations')
    .values({
      id,
      grant_id: grant,
      data_id: dataId,
      to_role: to.role,
      to_name: to.name,
      to_country: to.country,
      to_type: to.type,
      terms: JSON.stringify(terms),
      created_at: now,
      expires_at: expiresAt,
    })
    .execute();
}
