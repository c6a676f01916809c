import type { Certificate } from '../../../protocol/certificates/certificate.js';
import type { TokenRequest } from '../../../protocol/messages/issue-token.js';
import type { HasDatabase } from '../../database/context.js';
import { chainOf, type HasEnforcer, type Link } from '../../enforcement/index.js';
import { findDelegations } from '../../grants/delegations.js';
import { isRefusal } from '../../grants/refusal.js';

/** For each data ID, the chains of the live delegations to a party, the newest first. */
export async function offersTo(
  { db, clock, enforcer }: HasDatabase & HasEnforcer,
  receiver: Certificate,
  { dataIds, via }: TokenRequest,
): Promise<Map<string, Link[][]>> {
  const { name, country, role } = receiver;
  const filter = {
    dataIds,
    to: { role: role === 'platform' ? role : ('application' as const), name, country },
    from: via && { name: via.application, country: via.country },
    liveAt: clock(),
  };
  const offers = new Map<string, Link[][]>();
  for (const delegation of await findDelegations(db, filter)) {
    const { dataId } = delegation;
    try {
      offers.set(dataId, [...(offers.get(dataId) ?? []), await chainOf(enforcer, delegation, receiver, dataId)]);
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
  }
  return offers;
}
