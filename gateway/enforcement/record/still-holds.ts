import type { Gateway } from '../../app/gateway.js';
import { hasLapsedConsent } from '../../consent/decisions.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { PersonalSource } from '../../features/personal/source.js';
import { findDelegations } from '../../grants/delegations.js';
import { grantedData } from '../../grants/grants.js';
import { ownersOf } from '../filter.js';
import type { Release } from '../types.js';

/**
 * Says whether a page may still leave, inside the transaction that records it. Reading takes time, and a withdrawal or
 * a load may have been acknowledged meanwhile; none can be between this answer and the commit.
 */
export async function stillHolds(
  { epochs, clock }: Pick<Gateway, 'epochs' | 'clock'>,
  tx: GatewayDatabase,
): Promise<(release: Release) => Promise<boolean>> {
  const now = clock();
  const marksOf = await epochs.read(tx);
  const lapsed = await hasLapsedConsent(tx, now);
  return async ({ permit, plan, rows }) => {
    const { epoch, load } = marksOf(permit.dataId);
    if (load !== permit.load || now >= permit.expiresAt) return false;
    // The owner may have stopped sharing one attribute, which no consent shows.
    if (epoch !== permit.epoch && plan.source instanceof PersonalSource) return false;
    for (const { grant } of epoch === permit.epoch ? [] : [permit, ...permit.links.map(({ holder }) => holder)])
      if ('keys' in grant && (await grantedData(tx, grant.id, permit.dataId))?.revokedAt !== null) return false;
    for (const { delegation } of epoch === permit.epoch ? [] : permit.links)
      if ((await findDelegations(tx, { id: delegation.id, liveAt: now })).length === 0) return false;
    if (!plan.eligible || (epoch === permit.epoch && !lapsed)) return true;
    // On a busy gateway someone decides something all the time. Only this page's owners matter.
    const owners = ownersOf(rows, plan.ownerAt);
    const eligible = plan.eligible.on(tx);
    if ((await eligible.among(owners)).size < owners.length) return false;
    return ownersOf(
      rows.filter(({ real }) => !real?.coarse),
      plan.ownerAt,
    ).every((owner) => !eligible.coarse.has(owner));
  };
}
