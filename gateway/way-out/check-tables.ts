import { expiryReason } from '../../policies/reasons.js';
import type { Selection } from '../../protocol/messages/get-data.js';
import { entitlement, refusal } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import type { Holder, Permit } from './types.js';

/** The stricter of the grant and of today's tables, so a tightened table holds for tokens that are already out. */
export async function checkTables(
  { config, policies, clock }: Gateway,
  holder: Holder,
  { ownerAttributes }: Selection,
  cache: boolean,
): Promise<Permit> {
  const { grant, granted, application, dataId } = holder;
  const inForce = await policies.inForce();
  const now = clock();
  const ended = (reason: string): Error =>
    refusal('token-expired', config, application, dataId, `${reason}. Ask for a new token`);

  const sinceIssue = entitlement(config, inForce, application, dataId, grant.issuedAt);
  if (now >= sinceIssue.expiresAt) throw ended(`the token has ended, since ${expiryReason(sinceIssue)}`);
  if (grant.keys.suite.name !== inForce.suite) throw ended(`${config.country} has changed its suite`);
  return {
    ...holder,
    privacy: granted.privacy || sinceIssue.privacy || ownerAttributes.length > 0,
    expiresAt: Math.min(granted.expiresAt, sinceIssue.expiresAt),
    cacheUntil: cache && granted.cacheable ? entitlement(config, inForce, application, dataId, now).cacheUntil : null,
    versions: inForce.versions,
  };
}
