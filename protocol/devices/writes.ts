import { SekishoError } from '../errors.js';
import { closed, listOf, Schema, TIME } from '../input/schema.js';
import { LIMITS } from '../limits.js';
import { RANDOM_ID } from '../messages/fields.js';
import type { Refusal } from '../messages/refusal.js';
import type { TokenKeys } from '../messages/token-keys.js';
import type { Value } from '../model.js';
import { IDENTIFIER } from '../names.js';

const VERSION = 1;
const HEAD_BYTES = 17;

export interface WriteRequest {
  dataId: string;
  timestamp: string;
  nonce: string;
  readings: Record<string, Value>[];
}

export const writeRequestSchema = new Schema<WriteRequest>(
  'write',
  closed({
    dataId: IDENTIFIER,
    timestamp: TIME,
    nonce: RANDOM_ID,
    readings: { ...listOf({ type: 'object' }, LIMITS.readings), minItems: 1 },
  }),
);

/** Sealed to its request. A refusal is sealed too, once the gateway knows the key. */
export type WriteAnswer = { stored: number; repeated: number } | Refusal;

/** The same bytes go over HTTPS and CoAP: a version, the capability's id, and the sealed request. */
export function sealWrite(capability: string, keys: TokenKeys, request: WriteRequest): Buffer {
  const head = Buffer.concat([Buffer.of(VERSION), Buffer.from(capability, 'hex')]);
  return Buffer.concat([head, keys.sealRequest(head, Buffer.from(JSON.stringify(request)))]);
}

export function capabilityOfWrite(body: Buffer): string {
  if (body[0] !== VERSION || body.length <= HEAD_BYTES)
    throw new SekishoError('message-malformed', 'This is not a sealed write.');
  return body.toString('hex', 1, HEAD_BYTES);
}

export function openWrite(keys: TokenKeys, body: Buffer): Buffer {
  const plaintext = keys.openRequest(body.subarray(0, HEAD_BYTES), body.subarray(HEAD_BYTES));
  if (!plaintext) throw new SekishoError('mac-invalid', "The write is not sealed with its capability's secret.");
  return plaintext;
}
