import { randomBytes } from 'node:crypto';
import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { SekishoError } from '../../../protocol/errors.js';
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
import type { Action } from '../../../protocol/messages/rules.js';
import { KEY_BYTES, randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import type { GatewayConfig } from '../../app/config.js';
import type { Gateway } from '../../app/gateway.js';
import { askerOf } from '../../audit/entries.js';
import { append } from '../../audit/log.js';
import { termsOf } from '../../enforcement/chain.js';
import { refusal } from '../../enforcement/entitlement.js';
import { type Known, recordingRefusals, refusalEvent } from '../../enforcement/record/refusals.js';
import type { Holder, Link, Terms } from '../../enforcement/types.js';
import { offersTo } from '../../features/delegation/offers.js';
import type { NewGrant } from '../../grants/grants.js';
import { asReceiver } from '../../grants/principals.js';
import type { PolicyInForce } from '../../policy/store.js';
import { type NonceUse, spendNonce } from '../../secrets/nonces.js';
import { authenticate } from '../callers/signed-request.js';
import { fillCache } from './cache-fill.js';

const DOOR = 'issue-token';

/** Issue Token. Only the application's key opens the answer. This is also how the receiver of a delegation collects its token. */
export async function issueToken(gateway: Gateway, jws: string, known: Known): Promise<TokenAnswer> {
  const { application, token, summary, refusals } = await recordingRefusals(gateway, DOOR, known, async () => {
    const { signer, request, nonce } = await authenticate(gateway, tokenRequest, jws, known, ({ via }) =>
      via?.country === undefined ? undefined : 'platform',
    );
    const offers = await offersTo(gateway, signer, request);
    return { application: signer, ...(await grantWhatIsAllowed(gateway, signer, request, offers, nonce)) };
  });
  if (!token) throw new SekishoError(refusals[0]!.code, refusals.map(({ message }) => message).join('\n'));
  const { key, certificate } = gateway.identity();
  return {
    token: await encryptTo(application.publicKey, signedToken.sign(token, key, certificate)),
    summary: grantSummary.sign(summary, key, certificate),
    pages: await fillCache(gateway, await gateway.grants.find(token.grant), Object.keys(token.cacheKeys)),
  };
}

/** Each data ID is decided alone, and none allowed means no token. No load can come between the decision and the grant. */
function grantWhatIsAllowed(
  { db, config, policies, keys, grants, clock }: Gateway,
  certificate: Certificate,
  { dataIds, nonce, via }: TokenRequest,
  offers: Map<string, Link[][]>,
  use: NonceUse,
): Promise<{ token?: Token; summary: GrantSummary; refusals: SekishoError[] }> {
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
        const chains = offers.get(dataId) ?? [];
        const [offered] = chains;
        if (via && !offered)
          throw refusal(
            'policy-denied',
            config,
            application,
            dataId,
            `${via.application}${via.country ? ` (${via.country})` : ''} has no live delegation of it to ${application.name}`,
          );
        const ways = (via ? [offered!] : offered ? [[], offered] : [[]]).map((links) => ({
          application,
          links,
          dataId,
        }));
        const { expiresAt, privacy, cacheUntil, links, deed } = firstOpen(config, inForce, ways, issuedAt);
        // Each gives other rows, and to choose for the caller would cut its answers short unseen.
        if (links.length > 0 && chains.length > 1)
          throw refusal('policy-denied', config, application, dataId, choiceBetween(chains));
        const cacheKey =
          cacheUntil === null || deed !== 'read' ? undefined : await keys.cacheKeyFor(tx, certificate, dataId);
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
          ...(deed !== 'read' && { aggregatesOnly: true }),
          ...(link && { delegatedBy: link.holder.application.label }),
        };
        if (cacheKey) token.cacheKeys[dataId] = cacheKey.key.toString('base64url');
      } catch (error) {
        if (!(error instanceof SekishoError) || error.kind !== 'refused') throw error;
        refusals.push(error);
        token.refused[dataId] = { code: error.code, detail: error.message };
        await append(tx, refusalEvent(DOOR, { holder: application, dataId }, error), issuedAt);
      }
    }
    if (grant.data.size === 0) return { summary, refusals };
    await grants.add(tx, grant);
    await append(
      tx,
      { kind: 'token', ...askerOf(application), grant: grant.id, data: summary.data, policy: versions },
      issuedAt,
    );
    return { token: { ...token, data: summary.data }, summary, refusals };
  });
}

function choiceBetween(chains: Link[][]): string {
  const holders = chains.map((chain) => chain.at(-1)!.holder.application);
  const choices = holders.map(({ name, country }) => `${country}/${name}`).join(' or ');
  return `${holders.map(({ label }) => label).join(' and ')} have each delegated it. Choose one with "via": ${choices}`;
}

/** Rows go before aggregates, and an application's own right before a delegation. The refusal is that of the last way to rows. */
function firstOpen(
  config: GatewayConfig,
  inForce: PolicyInForce,
  ways: Pick<Holder, 'application' | 'links' | 'dataId'>[],
  at: number,
): Terms & { links: Link[]; deed: Action } {
  const refusals: SekishoError[] = [];
  for (const deed of ['read', 'aggregate'] as const) {
    for (const way of ways) {
      try {
        return { ...termsOf(config, inForce, way, at, { deed, later: true }), links: way.links, deed };
      } catch (error) {
        if (!(error instanceof SekishoError) || error.kind !== 'refused') throw error;
        refusals.push(error);
      }
    }
  }
  throw refusals[ways.length - 1]!;
}
