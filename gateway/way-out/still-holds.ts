import type { Gateway } from '../gateway.js';
import { hasLapsedConsent } from '../stores/consent.js';
import { grantedData } from '../stores/grants.js';
import type { GatewayDatabase } from '../stores/schema.js';
import { ownersOf } from './drop-rows.js';
import type { Release } from './types.js';

/**
 * Whether a page may still leave, asked inside the transaction that records it. Reading takes time, and a withdrawal or
 * a load may have been acknowledged meanwhile; none can be between this answer and the commit.
 */
export async function stillHolds(
  { epochs, clock }: Gateway,
  tx: GatewayDatabase,
  { permit, plan, rows }: Release,
): Promise<boolean> {
  const { epoch, load } = await epochs.of(tx, permit.dataId);
  if (load !== permit.load || clock() >= permit.expiresAt) return false;
  if (epoch !== permit.epoch && (await grantedData(tx, permit.grant.id, permit.dataId))?.revokedAt !== null)
    return false;
  if (!plan.eligible || (epoch === permit.epoch && !(await hasLapsedConsent(tx, clock())))) return true;
  // On a busy gateway someone decides something all the time. Only this page's owners matter.
  const owners = ownersOf(rows, plan.ownerAt);
  return (await plan.eligible.on(tx).among(owners)).size === owners.length;
}
