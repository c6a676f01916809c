import { hasLapsedConsent } from '../../consent/decisions.js';
import type { HasDatabase } from '../../database/context.js';
import type { HasEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { findDelegations } from '../../grants/delegations.js';
import { grantedData } from '../../grants/grants.js';
import type { Owners } from '../collect/owners.js';
import type { Access } from '../steps/access.js';
import type { Decision } from '../steps/decide.js';

/** One data ID of an answer or a change, with the owners whom it touches. */
export interface Guard {
  access: Access;
  owners: Owners;
  /** How many rows it counts as against quotas. Absent where it is not counted at all. */
  charge?: number;
}

interface Recheck {
  /** True in the usual case that nothing has happened since the decision. */
  isUntouched(guard: Guard): boolean;
  stillHolds(guard: Guard): Promise<boolean>;
}

/**
 * The last check, inside the transaction that records an answer. Reading takes time, and a withdrawal or a load may have been
 * acknowledged meanwhile; none can be between this check and the commit.
 */
export async function startRecheck({ epochs, clock }: HasEpochs & HasDatabase, tx: GatewayDatabase): Promise<Recheck> {
  const now = clock();
  const marksOf = await epochs.read(tx);
  const hasLapsed = await hasLapsedConsent(tx, now);
  const isCurrent = ({ dataId, load, expiresAt }: Decision): boolean =>
    marksOf(dataId).load === load && now < expiresAt;
  const isSameEpoch = ({ dataId, epoch }: Decision): boolean => marksOf(dataId).epoch === epoch;

  return {
    isUntouched: ({ access: { decision } }) => isCurrent(decision) && isSameEpoch(decision) && !hasLapsed,
    async stillHolds({ access: { decision, plan, filter }, owners }) {
      if (!isCurrent(decision)) return false;
      // An owner may have stopped sharing one field, which no consent shows.
      if (!isSameEpoch(decision) && (plan.source.ownersView || !(await isStillGranted(tx, decision, now))))
        return false;
      if (!filter.consenting) return true;
      // On a busy gateway someone decides something all the time. Only this answer's owners matter.
      const consenting = filter.consenting.within(tx);
      const ids = [...owners.all];
      if ((await consenting.among(ids)).size < ids.length) return false;
      return ids.every((owner) => owners.coarse.has(owner) || !consenting.coarse.has(owner));
    },
  };
}

async function isStillGranted(tx: GatewayDatabase, decision: Decision, now: number): Promise<boolean> {
  const { links, dataId } = decision;
  for (const { principal } of [decision, ...links.map(({ holder }) => holder)])
    if (principal.kind === 'grant' && (await grantedData(tx, principal.id, dataId))?.revokedAt !== null) return false;
  for (const { delegation } of links)
    if ((await findDelegations(tx, { id: delegation.id, liveAt: now })).length === 0) return false;
  return true;
}
