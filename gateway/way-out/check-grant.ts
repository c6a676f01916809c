import { type ErrorCode, SekishoError } from '../../protocol/errors.js';
import { formatTime } from '../../protocol/time.js';
import type { Pass } from '../callers.js';
import { refusal } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import { type Grant, type GrantedData, grantedData } from '../stores/grants.js';
import type { Holder } from './types.js';

/** A grant is live while its holder's certificate stands, nobody has revoked it, and its time for this data ID lasts. */
export async function checkGrant(
  { db, config, revocations, epochs, clock }: Gateway,
  grant: Grant | Pass,
  dataId: string,
): Promise<Holder> {
  const { epoch, load } = (await epochs.recent(db))(dataId);
  const application = 'applicant' in grant ? grant.applicant : await revocations.verifyApplication(grant.certificate);
  const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, application, dataId, reason);
  const memo = epoch === undefined ? undefined : epochs.memoOf(dataId, epoch);
  const granted =
    'applicant' in grant
      ? (await memo?.get(grant.id, () => grant.stands?.() ?? Promise.resolve(true)))
        ? grantedBy(grant)
        : undefined
      : await memo?.get(grant.id, () => grantedData(db, grant.id, dataId));
  if (!granted || !memo || epoch === undefined) throw refuse('data-not-granted', 'the token does not cover it');
  if (granted.revokedAt !== null)
    throw refuse('token-revoked', `its admin revoked the token at ${formatTime(granted.revokedAt)}`);
  if (clock() >= granted.expiresAt) {
    const cause = granted.shortenedBy === null ? '' : `, since ${granted.shortenedBy}`;
    throw refuse('token-expired', `the token expired at ${formatTime(granted.expiresAt)}${cause}. Ask for a new one`);
  }
  return { grant, granted, application, dataId, epoch, load, memo };
}

function grantedBy({ applicant }: Pass): GrantedData {
  return { expiresAt: applicant.notAfter, shortenedBy: null, revokedAt: null, privacy: false, cacheKey: null };
}
