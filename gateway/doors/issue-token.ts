import { randomBytes } from 'node:crypto';
import type { Certificate } from '../../protocol/certificates/certificate.js';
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
import { entitlement } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import type { GrantedData, NewGrant } from '../stores/grants.js';
import type { PolicyInForce } from '../stores/policies.js';
import { fillCache } from './cache-fill.js';
import { checkFresh } from './check-fresh.js';

/** Issue Token. The platform stands between, so the application proves itself by signing, and only its key opens the answer. */
export async function issueToken(gateway: Gateway, jws: string): Promise<TokenAnswer> {
  const { application, request } = authenticate(gateway, jws);
  await checkFresh(gateway, application.fingerprint, request);
  const inForce = await gateway.policies.inForce();
  const issuedAt = gateway.clock();
  const { data, refused } = decide(gateway, inForce, application, request.dataIds, issuedAt);

  const grant = {
    id: randomId(),
    certificate: application,
    suite: inForce.suite,
    secret: randomBytes(KEY_BYTES),
    issuedAt,
    data,
  };
  await gateway.grants.add(grant);
  gateway.log.info({ application: application.label, grant: grant.id, dataIds: [...data.keys()] }, 'token issued');

  const cacheable = [...data.keys()].filter((dataId) => data.get(dataId)!.cacheable);
  const summary = summarise(grant, request);
  const token: Token = { ...summary, secret: grant.secret.toString('base64url'), cacheKeys: {}, refused };
  for (const dataId of cacheable) {
    token.cacheKeys[dataId] = (await gateway.keys.cacheKey(application.fingerprint, dataId)).toString('base64url');
  }
  const { key, certificate } = gateway.identity;
  return {
    token: await encryptToken(signedToken.sign(token, key, certificate), application.publicKey),
    summary: grantSummary.sign(summary, key, certificate),
    pages: await fillCache(gateway, await gateway.grants.find(grant.id), cacheable),
  };
}

function authenticate(
  { trust, clock, config }: Gateway,
  jws: string,
): { application: Certificate; request: TokenRequest } {
  const application = trust.current().verify(tokenRequest.signerOf(jws), { role: 'application' }, clock());
  const request = tokenRequest.verify(jws, application.publicKey);
  if (request.gateway !== config.name || request.country !== config.country) {
    const message = `The request is addressed to ${request.gateway} (${request.country}), and this is ${config.name} (${config.country}).`;
    throw new SekishoError('gateway-unknown', message);
  }
  return { application, request };
}

/** Each data ID is decided alone. None allowed means no token. */
function decide(
  { config }: Gateway,
  inForce: PolicyInForce,
  application: Certificate,
  dataIds: string[],
  at: number,
): { data: Map<string, GrantedData>; refused: Token['refused'] } {
  const data = new Map<string, GrantedData>();
  const refusals = new Map<string, SekishoError>();
  for (const dataId of dataIds) {
    try {
      const { expiresAt, privacy, cacheUntil } = entitlement(config, inForce, application, dataId, at);
      data.set(dataId, { expiresAt, privacy, cacheable: cacheUntil !== null });
    } catch (error) {
      if (!(error instanceof SekishoError)) throw error;
      refusals.set(dataId, error);
    }
  }
  const errors = [...refusals.values()];
  if (data.size === 0) throw new SekishoError(errors[0]!.code, errors.map(({ message }) => message).join('\n'));
  return {
    data,
    refused: Object.fromEntries(
      [...refusals].map(([dataId, { code, message }]) => [dataId, { code, detail: message }]),
    ),
  };
}

function summarise({ id, certificate, suite, issuedAt, data }: NewGrant, { nonce }: TokenRequest): GrantSummary {
  const granted = [...data].map(
    ([dataId, { expiresAt, privacy }]) => [dataId, { expiresAt: formatTime(expiresAt), privacy }] as const,
  );
  return {
    grant: id,
    application: certificate.fingerprint,
    nonce,
    issuedAt: formatTime(issuedAt),
    suite,
    data: Object.fromEntries(granted),
  };
}
