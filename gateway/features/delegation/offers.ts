import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { TokenRequest } from '../../../protocol/messages/issue-token.js';
import type { Gateway } from '../../app/gateway.js';
import { chainOf } from '../../enforcement/authenticate.js';
import type { Link } from '../../enforcement/types.js';
import { findDelegations } from '../../grants/delegations.js';

/** For each data ID, the chains of the live delegations to a party, the newest first. */
export async function offersTo(
  gateway: Gateway,
  receiver: Certificate,
  { dataIds, via }: TokenRequest,
): Promise<Map<string, Link[][]>> {
  const { name, country, role } = receiver;
  const filter = {
    dataIds,
    to: { role: role === 'platform' ? role : ('application' as const), name, country },
    from: via && { name: via.application, country: via.country },
    liveAt: gateway.clock(),
  };
  const offers = new Map<string, Link[][]>();
  for (const delegation of await findDelegations(gateway.db, filter)) {
    const { dataId } = delegation;
    try {
      offers.set(dataId, [...(offers.get(dataId) ?? []), await chainOf(gateway, delegation, receiver, dataId)]);
    } catch (error) {
      if (!(error instanceof SekishoError) || error.kind !== 'refused') throw error;
    }
  }
  return offers;
}
