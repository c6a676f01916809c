import { quote, SekishoError } from '../../../protocol/errors.js';
import { dataRequestSchema, type Page, type SealedAnswer } from '../../../protocol/messages/get-data.js';
import { recordingRefusals, releasePage, type RequestFacts } from '../../enforcement/index.js';
import { atCounter, type CounterContext } from '../../features/personal/counter.js';
import { deliver } from '../../features/streams/subscription.js';
import type { HasGrants } from '../../grants/grants.js';
import { asReceiver } from '../../grants/principals.js';
import type { HasKeys } from '../../secrets/keys.js';
import { checkFresh } from '../callers/check-fresh.js';
import type { EndpointContext } from '../callers/context.js';
import { sealForCache } from './seal-for-cache.js';

export type DataContext = EndpointContext & HasGrants & HasKeys & CounterContext;

/** Get Data: proves that the caller holds the token, and hands the query to enforcement. */
export function getData(gateway: DataContext, body: Buffer, mac: string, known: RequestFacts): Promise<SealedAnswer> {
  return recordingRefusals(gateway.enforcer, 'get-data', known, () => answer(gateway, body, mac, known));
}

async function answer(gateway: DataContext, body: Buffer, mac: string, known: RequestFacts): Promise<SealedAnswer> {
  const request = dataRequestSchema.parse(body);
  const grant = await gateway.grants.find(request.grant);
  known.grant = grant.id;
  if (!grant.keys.verifyMac(body, mac)) {
    throw new SekishoError(
      'mac-invalid',
      "The Sekisho-Mac header is not the MAC of this body under the grant's token.",
    );
  }
  const holder = grant.certificate.claims();
  known.holder = asReceiver(holder, grant.type);
  known.dataId = request.dataId;
  gateway.rateLimits.take(holder.label);
  if (holder.role === 'device')
    throw new SekishoError('certificate-wrong-party', "A device's capability is no token for Get Data.");
  known.nonce = checkFresh(gateway, holder.fingerprint, request);
  holder.checkAddress(request.applicationIp);
  if (request.applicationType !== grant.type) {
    const message = `The request names the type ${quote(request.applicationType)}, but ${holder.label} is certified as "${grant.type}".`;
    throw new SekishoError('certificate-wrong-party', message);
  }

  const sealed = (page: Page): SealedAnswer => ({
    page: grant.keys.sealAnswer(body, Buffer.from(JSON.stringify(page))),
  });
  if (request.counter !== undefined) return sealed(await atCounter(gateway, grant, known.nonce, request));
  if (request.follow) return sealed(await deliver(gateway, grant, known.nonce, request));
  const access = { endpoint: 'get-data', principal: grant, nonce: known.nonce, forCache: request.cache };
  const released = await releasePage(gateway.enforcer, access, request);
  const cacheable = request.cache ? await sealForCache(gateway, request, released) : undefined;
  return cacheable ? { ...cacheable, binding: grant.keys.bind(body, cacheable.page) } : sealed(released.answer);
}
