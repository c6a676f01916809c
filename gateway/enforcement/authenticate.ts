import { type ErrorCode, SekishoError } from '../../protocol/errors.js';
import { formatTime } from '../../protocol/time.js';
import type { Gateway } from '../app/gateway.js';
import { type Delegation, findDelegations } from '../grants/delegations.js';
import { type Grant, grantedData, type GrantedData } from '../grants/grants.js';
import { type Applicant, asReceiver, type Pass } from '../grants/principals.js';
import { refusal } from './entitlement.js';
import type { Holder, Link } from './types.js';

/** A grant is live while its holder's certificate stands, nobody has revoked it, and its time for this data ID lasts. */
export async function checkGrant(gateway: Gateway, grant: Grant | Pass, dataId: string): Promise<Holder> {
  const { db, config, epochs, clock } = gateway;
  const { epoch, load } = (await epochs.recent(db))(dataId);
  const application = 'applicant' in grant ? grant.applicant : await holderOf(gateway, grant);
  const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, application, dataId, reason);
  const memo = epoch === undefined ? undefined : epochs.memoOf(dataId, epoch);
  const granted =
    'applicant' in grant
      ? (await memo?.get(`pass ${grant.id}`, () => grant.stands?.() ?? Promise.resolve(true)))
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
  const { delegation: id } = granted;
  const links =
    id === null
      ? []
      : await chainOf(
          gateway,
          await memo.get(id, async () => (await findDelegations(db, { id }))[0]),
          application,
          dataId,
        );
  return { grant, granted, application, links, dataId, epoch, load, memo };
}

/** A delegation is live while it has not ended itself, and its holder's grant is. */
export async function chainOf(
  gateway: Gateway,
  delegation: Delegation | undefined,
  receiver: Applicant,
  dataId: string,
): Promise<Link[]> {
  const refuse = (code: ErrorCode, reason: string): SekishoError =>
    refusal(code, gateway.config, receiver, dataId, `the delegation behind its token ${reason}`);
  if (delegation?.revokedAt) throw refuse('token-revoked', `was revoked at ${formatTime(delegation.revokedAt)}`);
  if (!delegation || gateway.clock() >= delegation.expiresAt) throw refuse('token-expired', 'has ended');
  try {
    const holder = await checkGrant(gateway, await gateway.grants.find(delegation.grant), dataId);
    return [...holder.links, { delegation, holder }];
  } catch (error) {
    if (!(error instanceof SekishoError) || error.kind !== 'refused') throw error;
    throw refuse(
      error.code === 'token-expired' ? error.code : 'token-revoked',
      `no longer stands. ${error.message.replace(/\.$/, '')}`,
    );
  }
}

async function holderOf({ revocations }: Gateway, { certificate, type }: Grant): Promise<Applicant> {
  const { role } = certificate.claims();
  return asReceiver(
    await revocations.verifyCaller(certificate, role === 'platform' || role === 'device' ? role : 'application'),
    type,
  );
}

function grantedBy({ applicant }: Pass): GrantedData {
  return {
    expiresAt: applicant.notAfter,
    shortenedBy: null,
    revokedAt: null,
    privacy: false,
    cacheKey: null,
    delegation: null,
  };
}
