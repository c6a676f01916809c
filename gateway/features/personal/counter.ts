import { createPublicKey } from 'node:crypto';
import { canonicalOwnerId } from '../../../formats/cells/owner-id.js';
import { SekishoError } from '../../../protocol/errors.js';
import { frame } from '../../../protocol/frame.js';
import {
  cardAnswer,
  cardChallenge,
  counterContext,
  counterRequestSchema,
  splitGateway,
  withGateway,
} from '../../../protocol/messages/counter.js';
import { type DataRequest, defaultSelection, type Page } from '../../../protocol/messages/get-data.js';
import { formatTime } from '../../../protocol/time.js';
import { Credentials } from '../../../runtime/console/credentials.js';
import type { AuditContext } from '../../audit/log.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../../database/context.js';
import { checkAccess, type HasEnforcer, releasePage } from '../../enforcement/index.js';
import type { Grant } from '../../grants/grants.js';
import { checkChallenge, issueChallenge, spendChallenge } from '../../secrets/challenges.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { NonceUse } from '../../secrets/nonces.js';
import { openTicket, sealTicket } from '../../secrets/tickets.js';
import type { SourceSettings } from '../../sources/settings.js';
import { findOwnerKey } from './owner-keys.js';
import { attributesIn } from './profiles.js';
import { propose } from './proposals.js';

export const CODE_MS = 120_000;
/** For how long after a code a vendor may propose attributes. */
const VISIT_MS = 3_600_000;
/** An owner's id is up to 256 characters, and its length must not show. */
const VISIT_BYTES = 2048;

export type CounterContext = AuditContext & HasKeys & HasIdentity & HasEnforcer & HasConfig<SourceSettings>;

export async function issueCode({ db, config, clock }: HasDatabase & HasConfig, owner: string): Promise<string> {
  return withGateway(
    config.name,
    await new Credentials(db, clock).issue('code', { role: 'owner', subject: owner, scopes: [] }, clock() + CODE_MS),
  );
}

/** A vendor's request at its counter. The page has the visitor's one row, if anything is shared; its `next` is the visit, or a card's challenge. */
export async function atCounter(
  gateway: CounterContext,
  grant: Grant,
  nonce: NonceUse,
  request: DataRequest,
): Promise<Page> {
  const { config, clock, identity } = gateway;
  const opened = grant.keys.openRequest(counterContext(request.nonce), Buffer.from(request.counter!, 'base64url'));
  if (!opened) throw new SekishoError('mac-invalid', '"counter" is not sealed for this request.');
  const { code, visit, propose: proposed } = counterRequestSchema.parse(opened);
  const { dataId } = request;
  attributesIn(config, dataId);
  const selection = defaultSelection(dataId);
  // For nobody yet, so that a vendor that is refused, or needs a new token, does not use the code up.
  const decision = await checkAccess(gateway.enforcer, grant, { ...selection, visitor: '' });
  const vendor = decision.subject.label;
  const context = frame('sekisho/1 visit', vendor, dataId);
  const nothing = { fields: [], rows: [], next: null };
  if (proposed) {
    const [owner, until] = (await openTicket<[string, number]>(gateway, context, visit!)) ?? ['', 0];
    if (clock() >= until)
      throw new SekishoError(
        'code-invalid',
        "The visit is another vendor's, or is over. Ask the owner for a new code.",
      );
    return propose(gateway, canonicalOwnerId(owner), decision, proposed, nonce).then(() => nothing);
  }
  if (code === undefined) {
    const challenge = await issueChallenge(gateway, `card at ${vendor}`);
    return {
      ...nothing,
      next: cardChallenge.sign({ vendor, challenge, at: formatTime(clock()) }, identity().key, identity().certificate),
    };
  }
  const { secret } = splitGateway(code);
  const visitor = await (secret.includes('.') ? holderOfCard(gateway, vendor, secret) : holderOfCode(gateway, secret));
  const { answer: page } = await releasePage(
    gateway.enforcer,
    { endpoint: 'counter', principal: grant, nonce },
    { ...selection, visitor },
  );
  // Without a row, even the fields would tell what the owner would have shared.
  return {
    ...(page.rows.length > 0 ? page : nothing),
    next: await sealTicket(gateway, context, JSON.stringify([visitor, clock() + VISIT_MS]), VISIT_BYTES),
  };
}

async function holderOfCode({ db, clock }: HasDatabase, secret: string): Promise<string> {
  const principal = await new Credentials(db, clock).spend('code', secret);
  if (!principal)
    throw new SekishoError('code-invalid', 'The code is unknown, used or too old. Ask the owner for a new one.');
  return principal.subject;
}

async function holderOfCard(
  gateway: HasDatabase & HasKeys & HasIdentity,
  vendor: string,
  jwe: string,
): Promise<string> {
  const unknown = new SekishoError(
    'code-invalid',
    'The card is unknown or has been removed, or this is not its answer.',
  );
  const jws = await gateway
    .identity()
    .key.decrypt(jwe)
    .catch(() => Promise.reject(unknown));
  const card = await findOwnerKey(gateway.db, 'card', cardAnswer.unverifiedClaims(jws).card);
  if (!card) throw unknown;
  const { challenge } = cardAnswer.verify(
    jws,
    createPublicKey({ key: Buffer.from(card.public_key, 'base64url'), format: 'der', type: 'spki' }),
  );
  await spendChallenge(gateway, await checkChallenge(gateway, `card at ${vendor}`, challenge));
  return card.owner;
}
