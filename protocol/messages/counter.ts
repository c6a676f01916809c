import { unescape } from 'node:querystring';
import { SekishoError } from '../errors.js';
import { frame } from '../frame.js';
import { closed, mapOf, Schema, TEXT, TIME } from '../input/schema.js';
import type { Value } from '../model.js';
import { IDENTIFIER } from '../names.js';
import { RANDOM_ID } from './fields.js';
import { SignedMessage } from './signed.js';
/** What a vendor's Get Data request holds under `counter`, sealed, since it is personal. Empty, it asks for a card's challenge. */
export interface CounterRequest {
  code?: string;
  /** From the answer to a code. */
  visit?: string;
  propose?: Record<string, Value>;
}

export const counterRequestSchema = new Schema<CounterRequest>('request at a counter', {
  ...closed(
    {},
    { code: TEXT, visit: TEXT, propose: { ...mapOf(IDENTIFIER, {}), minProperties: 1, maxProperties: 10 } },
  ),
  dependencies: { visit: ['propose'], propose: ['visit'] },
});

export function counterContext(nonce: string): Buffer {
  return frame('sekisho/1 counter', nonce);
}

/** What an owner hands a vendor names the gateway, and nothing else that the vendor can read. */
export function withGateway(gateway: string, secret: string): string {
  return `sekisho:${encodeURIComponent(gateway)}:${secret}`;
}

export function splitGateway(code: string): { gateway: string; secret: string } {
  const [, gateway, secret] = /^sekisho:([^:]+):([\w.-]+)$/.exec(code.trim()) ?? [];
  if (!gateway || !secret)
    throw new SekishoError('input-invalid', 'This is no code from an owner. One begins with "sekisho:".');
  return { gateway: unescape(gateway), secret };
}

/** The gateway's word to a card of who is asking. */
export const cardChallenge = new SignedMessage(
  'sekisho-card-challenge+jwt',
  new Schema<{ vendor: string; challenge: string; at: string }>(
    "card's challenge",
    closed({ vendor: TEXT, challenge: TEXT, at: TIME }),
  ),
);

/** It travels encrypted to the gateway, so that no two vendors can tell that they have seen the same card. */
export const cardAnswer = new SignedMessage(
  'sekisho-card-answer+jwt',
  new Schema<{ card: string; challenge: string }>("card's answer", closed({ card: RANDOM_ID, challenge: TEXT })),
);
