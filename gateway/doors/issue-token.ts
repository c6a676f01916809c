import { randomBytes } from 'node:crypto';
import { type Certificate, subjectOf } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import {
  encryptToken,
  grantSummary,
  type GrantSummary,
  signedToken,
  type Token,
  type TokenAnswer,
  type TokenRequest,
  tokenRequest,
} from '../../protocol/messages/issue-token.js';
import { KEY_BYTES, randomId } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { TOKEN_COST } from '../../runtime/rate-limits.js';
import { askerOf } from '../audit/entries.js';
import { append } from '../audit/log.js';
import { entitlement } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import type { NewGrant } from '../stores/grants.js';
import { claimNonces, type NonceUse, replayError } from '../stores/nonces.js';
import { fillCache } from './cache-fill.js';
import { checkFresh } from './check-fresh.js';
import { type Known, recordingRefusals, refusalEvent } from './record-refusals.js';

const DOOR = 'issue-token';

/** Issue Token. The platform stands between, so the application proves itself by signing, and only its key opens the answer. */
export async function issueToken(gateway: Gateway, jws: string, known: Known): Promise<TokenAnswer> {
  const { application, token, summary, refusals } = await recordingRefusals(gateway, DOOR, known, async () => {
    const { application, request, nonce } = await authenticate(gateway, jws, known);
    return { application, ...(await grantWhatIsAllowed(gateway, application, request, nonce)) };
  });
  if (!token) throw new SekishoError(refusals[0]!.code, refusals.map(({ message }) => message).join('\n'));
  const { key, certificate } = gateway.identity();
  return {
    token: await encryptToken(signedToken.sign(token, key, certificate), application.publicKey),
    summary: grantSummary.sign(summary, key, certificate),
    pages: await fillCache(gateway, await gateway.grants.find(token.grant), Object.keys(token.cacheKeys)),
  };
}

async function authenticate(
  gateway: Gateway,
  jws: string,
  known: Known,
): Promise<{ application: Certificate; request: TokenRequest; nonce: NonceUse }> {
  const { revocations, config } = gateway;
  const presented = tokenRequest.signerOf(jws);
  known.claimed = subjectOf(presented.x509).name?.slice(0, 64);
  const application = await revocations.verifyApplication(presented);
  const request = tokenRequest.verify(jws, application.publicKey);
  known.holder = application;
  gateway.rateLimits.take(application.label, TOKEN_COST);
  if (request.gateway !== config.name || request.country !== config.country) {
    const message = `The request is addressed to ${request.gateway} (${request.country}), and this is ${config.name} (${config.country}).`;
    throw new SekishoError('gateway-unknown', message);
  }
  return { application, request, nonce: (known.nonce = checkFresh(gateway, application.fingerprint, request)) };
}

/** Each data ID is decided alone, and none allowed means no token. No load can come between the decision and the grant. */
function grantWhatIsAllowed(
  { db, config, policies, keys, grants, clock }: Gateway,
  application: Certificate,
  { dataIds, nonce }: TokenRequest,
  use: NonceUse,
): Promise<{ token?: Token; summary: GrantSummary; refusals: SekishoError[] }> {
  return write(db, async (tx) => {
    if (!(await claimNonces(tx, [use]))[0]) throw replayError(config.name);
    const inForce = await policies.inForce(tx);
    const { suite, versions } = inForce;
    const issuedAt = clock();
    const grant: NewGrant = {
      id: randomId(),
      certificate: application,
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
        const { expiresAt, privacy, cacheUntil } = entitlement(config, inForce, application, dataId, issuedAt);
        const cacheKey = cacheUntil === null ? undefined : await keys.cacheKeyFor(tx, application, dataId);
        grant.data.set(dataId, { expiresAt, privacy, cacheKey: cacheKey?.name ?? null });
        summary.data[dataId] = { expiresAt: formatTime(expiresAt), privacy };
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
