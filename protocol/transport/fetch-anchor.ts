import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { messageOf, SekishoError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { readBody } from './body.js';
import { checkUrl } from './peer.js';

/**
 * Downloads what a CA says is its anchor. Nothing can vouch for this connection yet, so the caller must compare the
 * result with a fingerprint that it got by another road.
 */
export async function fetchUnverifiedAnchor(url: string): Promise<string> {
  checkUrl(url);
  try {
    const options = { rejectUnauthorized: false, agent: false, signal: AbortSignal.timeout(LIMITS.callMs) };
    const [response] = (await once(get(new URL('/v1/anchor', url), options), 'response')) as [IncomingMessage];
    const body = await readBody(response, LIMITS.requestBytes);
    if (response.statusCode !== 200) throw new Error(`it answered HTTP ${response.statusCode}`);
    return body.toString();
  } catch (cause) {
    throw new SekishoError('peer-unreachable', `Cannot fetch an anchor from ${url}: ${messageOf(cause)}`, { cause });
  }
}
