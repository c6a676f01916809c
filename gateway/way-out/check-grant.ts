import { formatTime } from '../../protocol/time.js';
import { refusal } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import type { Grant } from '../stores/grants.js';
import type { Holder } from './types.js';

/** A grant is live while its holder's certificate is trusted and its own time for this data ID lasts. */
export async function checkGrant(
  { db, config, trust, grants, epochs, clock }: Gateway,
  grant: Grant,
  dataId: string,
): Promise<Holder> {
  const { epoch, load } = await epochs.of(db, dataId);
  const application = trust.current().verify(grant.certificate, { role: 'application' }, clock());
  const granted = await grants.dataOf(grant.id, dataId);
  if (!granted || epoch === undefined) {
    throw refusal('data-not-granted', config, application, dataId, 'the token does not cover it');
  }
  if (clock() >= granted.expiresAt) {
    const reason = `the token expired at ${formatTime(granted.expiresAt)}. Ask for a new one`;
    throw refusal('token-expired', config, application, dataId, reason);
  }
  return { grant, granted, application, dataId, epoch, load };
}
