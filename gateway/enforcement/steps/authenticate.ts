import type { ErrorCode, SekishoError } from '../../../protocol/errors.js';
import { formatTime } from '../../../protocol/time.js';
import type { Memo } from '../../database/epochs.js';
import { type Delegation, findDelegations } from '../../grants/delegations.js';
import { type Grant, grantedData, type GrantedData } from '../../grants/grants.js';
import { asReceiver, type DirectPrincipal, type Principal, type Subject } from '../../grants/principals.js';
import { isRefusal, refusalsOf } from '../../grants/refusal.js';
import type { EnforcementContext } from './context.js';

/** One step of a chain of delegations. */
export interface Link {
  delegation: Delegation;
  holder: Authenticated;
}

/** A principal whose credential is good for one data ID now. */
export interface Authenticated {
  principal: Principal;
  subject: Subject;
  granted: GrantedData;
  /** The delegations behind the grant, the first holder's first. */
  links: Link[];
  dataId: string;
  /** Read before anything else, so a change made during the request leaves its answer in an epoch that has ended. */
  epoch: string;
  /** Names the tables and lists that were in force then. */
  load: string;
}

export interface HasMemo {
  /** What is read once in this epoch. */
  memo: Memo;
}

type Context = Pick<EnforcementContext, 'db' | 'clock' | 'config' | 'epochs' | 'grants' | 'revocations'>;

/** Throws unless the holder's certificate is trusted, nobody has revoked the grant, and its time for this data ID lasts. */
export async function authenticate(
  context: Context,
  principal: Principal,
  dataId: string,
): Promise<Authenticated & HasMemo> {
  const { db, config, epochs, clock, revocations } = context;
  const { epoch, load } = (await epochs.recent(db))(dataId);
  const subject =
    principal.kind === 'direct'
      ? principal.subject
      : asReceiver(await revocations.verifyCaller(principal.certificate, roleOfHolder(principal)), principal.type);
  const refuse = refusalsOf(config, subject, dataId);

  const memo = epoch === undefined ? undefined : epochs.memoOf(dataId, epoch);
  const granted =
    principal.kind === 'grant'
      ? await memo?.get(`grant ${principal.id}`, () => grantedData(db, principal.id, dataId))
      : (!principal.isValid || (await memo?.get(`valid ${principal.id}`, principal.isValid))) &&
        grantedDirectly(principal);
  if (!granted || !memo || epoch === undefined) throw refuse('data-not-granted', 'the token does not cover it');
  if (granted.revokedAt !== null)
    throw refuse('token-revoked', `its admin revoked the token at ${formatTime(granted.revokedAt)}`);
  if (clock() >= granted.expiresAt) {
    const cause = granted.shortenedBy === null ? '' : `, since ${granted.shortenedBy}`;
    throw refuse('token-expired', `the token expired at ${formatTime(granted.expiresAt)}${cause}. Ask for a new one`);
  }

  const { delegation: id } = granted;
  const authenticated = { principal, subject, granted, links: [], dataId, epoch, load, memo };
  if (id === null) return authenticated;
  const delegation = await memo.get(`delegation ${id}`, async () => (await findDelegations(db, { id }))[0]);
  return { ...authenticated, links: await chainOf(context, delegation, subject, dataId) };
}

/** The chain that ends in a delegation. Throws unless it has not ended, and its holder's grant is good too. */
export async function chainOf(
  context: Context,
  delegation: Delegation | undefined,
  receiver: Subject,
  dataId: string,
): Promise<Link[]> {
  const refuse = (code: ErrorCode, reason: string): SekishoError =>
    refusalsOf(context.config, receiver, dataId)(code, `the delegation behind its token ${reason}`);
  if (delegation?.revokedAt) throw refuse('token-revoked', `was revoked at ${formatTime(delegation.revokedAt)}`);
  if (!delegation || context.clock() >= delegation.expiresAt) throw refuse('token-expired', 'has ended');
  try {
    const holder = await authenticate(context, await context.grants.find(delegation.grant), dataId);
    return [...holder.links, { delegation, holder }];
  } catch (error) {
    if (!isRefusal(error)) throw error;
    throw refuse(
      error.code === 'token-expired' ? error.code : 'token-revoked',
      `no longer stands. ${error.message.replace(/\.$/, '')}`,
    );
  }
}

function roleOfHolder({ certificate }: Grant): 'application' | 'platform' | 'device' {
  const { role } = certificate.claims();
  return role === 'platform' || role === 'device' ? role : 'application';
}

function grantedDirectly({ subject }: DirectPrincipal): GrantedData {
  return {
    expiresAt: subject.notAfter,
    shortenedBy: null,
    revokedAt: null,
    privacy: false,
    cacheKey: null,
    delegation: null,
  };
}
