import type { IncomingMessage } from 'node:http';
import { XACML_LIMITS } from '../../../policies/xacml/limits.js';
import { exchange } from '../../../policies/xacml/messages/exchange.js';
import { decodeXml } from '../../../policies/xacml/xml/read.js';
import { InputError } from '../../../protocol/input/issues.js';
import { readBody } from '../../../protocol/transport/body.js';
import type { Answer } from '../../../runtime/https/main-routes.js';
import type { HasDatabase } from '../../database/context.js';
import type { HasPolicy } from '../../policy/store.js';
import { NgsiError } from './errors.js';

/** AuthzForce's path. There is one domain, under any name. */
export const DECISION_PATH = /^\/authzforce-ce\/domains\/[^/?]+\/pdp\/?(?:\?|$)/;

/** Decides another enforcement point's request by the local XACML files. No row is read, so nothing is audited. */
export async function answerDecision(
  { policies, clock }: HasDatabase & HasPolicy,
  message: IncomingMessage,
): Promise<Answer> {
  if (message.method !== 'POST') throw new NgsiError('MethodNotAllowed', 'This route takes POST.');
  const body = await readBody(message, XACML_LIMITS.requestBytes);
  const engine = (await policies.inForce()).policy.xacml.engineOf('local', null);
  try {
    const { format, response } = exchange(engine, decodeXml(body, 'request'), 'request', clock());
    const type = message.headers.accept?.includes(`xacml+${format}`) ? `xacml+${format}` : format;
    return { headers: { 'content-type': `application/${type}; charset=utf-8` }, body: response };
  } catch (error) {
    throw error instanceof InputError ? new NgsiError('ParseError', error.message) : error;
  }
}
