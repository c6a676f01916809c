import { randomBytes } from 'node:crypto';
import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { detailsOf, SekishoError } from '../../../protocol/errors.js';
import { encryptTo } from '../../../protocol/messages/encrypt.js';
import {
  grantSummary,
  type GrantSummary,
  signedToken,
  type Token,
  type TokenAnswer,
  tokenRequest,
  type TokenRequest,
} from '../../../protocol/messages/issue-token.js';
import { KEY_BYTES, randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { requesterOf } from '../../audit/entries.js';
import { append } from '../../audit/log.js';
import type { HasIdentity } from '../../database/context.js';
import { type Link, recordingRefusals, refusalEvent, type RequestFacts } from '../../enforcement/index.js';
import { offersTo } from '../../features/delegation/offers.js';
import type { HasGrants, NewGrant } from '../../grants/grants.js';
import { asReceiver } from '../../grants/principals.js';
import { isRefusal } from '../../grants/refusal.js';
import type { HasPolicy } from '../../policy/store.js';
import type { HasKeys } from '../../secrets/keys.js';
import { type NonceUse, spendNonce } from '../../secrets/nonces.js';
import type { EndpointContext } from '../callers/context.js';
import { verifySignedRequest } from '../callers/signed-request.js';
import { fillCache, type FillContext } from './cache-fill.js';
import { chooseWay } from './choose-way.js';

const ENDPOINT = 'issue-token';

export type TokenContext = EndpointContext & HasIdentity & HasKeys & HasGrants & HasPolicy & FillContext;

/** Issue Token. Only the application's key opens the answer. This is also how the receiver of a delegation collects its token. */
export async function issueToken(gateway: TokenContext, jws: string, known: RequestFacts): Promise<TokenAnswer> {
  const { application, token, summary, refusals } = await recordingRefusals(
    gateway.enforcer,
    ENDPOINT,
    known,
    async () => {
      const { signer, request, nonce } = await verifySignedRequest(gateway, tokenRequest, jws, known, ({ via }) =>
        via?.country === undefined ? undefined : 'platform',
      );
      const offers = await offersTo(gateway, signer, request);
      return { application: signer, ...(await grantWhatIsAllowed(gateway, signer, request, offers, nonce)) };
    },
  );
  if (!token)
    throw new SekishoError(
      refusals[0]!.code,
      refusals.map(({ message }) => message).join('\n'),
      detailsOf(refusals[0]!),
    );
  const { key, certificate } = gateway.identity();
  return {
    token: await encryptTo(application.publicKey, signedToken.sign(token, key, certificate)),
    summary: grantSummary.sign(summary, key, certificate),
    pages: await fillCache(gateway, await gateway.grants.find(token.grant), Object.keys(token.cacheKeys)),
  };
}

/** Each data ID is decided alone, and none allowed means no token. No load can come between the decision and the grant. */
function grantWhatIsAllowed(
  gateway: TokenContext,
  certificate: Certificate,
  { dataIds, nonce, via }: TokenRequest,
  offers: Map<string, Link[][]>,
  use: NonceUse,
): Promise<{ token?: Token; summary: GrantSummary; refusals: SekishoError[] }> {
  const { db, config, policies, keys, grants, clock } = gateway;
  const application = asReceiver(certificate, [...offers.values()][0]?.[0]!.at(-1)!.delegation.to.type ?? '');
  return write(db, async (tx) => {
    await spendNonce(tx, use, config.name);
    const inForce = await policies.inForce(tx);
    const { suite, versions } = inForce;
    const issuedAt = clock();
    const grant: NewGrant = {
      id: randomId(),
      certificate,
      type: application.type,
      suite,
      secret: randomBytes(KEY_BYTES),
      issuedAt,
      data: new Map(),
    };
    const summary: GrantSummary = {
      grant: grant.id,
      application: application.fingerprint,
      nonce,
      issuedAt: formatTime(issuedAt),
      suite,
      data: {},
    };
    const token: Token = { ...summary, secret: grant.secret.toString('base64url'), cacheKeys: {}, refused: {} };
    const refusals: SekishoError[] = [];

    for (const dataId of dataIds) {
      try {
        const { expiresAt, privacy, cacheUntil, links, action } = chooseWay(
          gateway,
          inForce.policy,
          { subject: application, dataId, via },
          offers.get(dataId) ?? [],
          issuedAt,
        );

        const cacheKey =
          cacheUntil === null || action !== 'read' ? undefined : await keys.cacheKeyFor(tx, certificate, dataId);
        const link = links.at(-1);
        grant.data.set(dataId, {
          expiresAt,
          privacy,
          cacheKey: cacheKey?.name ?? null,
          delegation: link?.delegation.id ?? null,
        });
        summary.data[dataId] = {
          expiresAt: formatTime(expiresAt),
          privacy,
          ...(action !== 'read' && { aggregatesOnly: true }),
          ...(link && { delegatedBy: link.holder.subject.label }),
        };
        if (cacheKey) token.cacheKeys[dataId] = cacheKey.key.toString('base64url');
      } catch (error) {
        if (!isRefusal(error)) throw error;
        refusals.push(error);
        token.refused[dataId] = { code: error.code, detail: error.message, ...detailsOf(error) };
        await append(tx, refusalEvent(ENDPOINT, { holder: application, dataId }, error), issuedAt);
      }
    }
    if (grant.data.size === 0) return { summary, refusals };
    await grants.add(tx, grant);
    await append(
      tx,
      { kind: 'token', ...requesterOf(application), grant: grant.id, data: summary.data, policy: versions },
      issuedAt,
    );
    return { token: { ...token, data: summary.data }, summary, refusals };
  });
}
