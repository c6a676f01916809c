import type { Identity } from '../certificates/certificate.js';
import type { Trust } from '../certificates/trust.js';
import { closed, extensible, listOf, Schema, TEXT, TIME } from '../input/schema.js';
import { type Addressed, ADDRESSED, DIGEST, KEY, RANDOM_ID } from '../messages/fields.js';
import { SignedMessage } from '../messages/signed.js';
import { IDENTIFIER, PARTY_NAME } from '../names.js';
import { SUITE_NAMES, type SuiteName } from '../suites.js';
import type { Capability, Right } from './capability.js';
import { DEVICE_ID } from './enrolment.js';

const RIGHT = { ac: { enum: ['read', 'write'] }, re: IDENTIFIER };
const SECONDS = { type: 'integer', minimum: 0, maximum: 1e11 };
// Closed: a verifier must not pass over a limit that it does not know.
const CLAIMS = {
  id: RANDOM_ID,
  ii: SECONDS,
  is: PARTY_NAME,
  su: TEXT,
  de: TEXT,
  ar: listOf(closed(RIGHT, { co: listOf(TEXT) })),
  nb: SECONDS,
  na: SECONDS,
};

export const capabilitySchema = new Schema<Capability>('capability', closed({ ...CLAIMS, si: TEXT }));

const signedCapability = new SignedMessage(
  'sekisho-capability+jwt',
  new Schema<Omit<Capability, 'si'>>('capability', closed(CLAIMS)),
);

/** The members in the order in which they are signed, however they have travelled since. */
function inSignedOrder({ id, ii, is, su, de, ar, nb, na }: Omit<Capability, 'si'>): Omit<Capability, 'si'> {
  return { id, ii, is, su, de, ar: ar.map(({ ac, re, co }) => ({ ac, re, ...(co && { co }) })), nb, na };
}

export function signCapability(claims: Omit<Capability, 'si'>, { key, certificate }: Identity): Capability {
  const ordered = inSignedOrder(claims);
  return { ...ordered, si: signedCapability.sign(ordered, key, certificate).replace(/\..*\./, '..') };
}

/** Throws unless this gateway has signed it. */
export function checkIssuer(
  capability: Capability,
  trust: Trust,
  gateway: { name: string; country: string },
  now: number,
): void {
  const payload = Buffer.from(JSON.stringify(inSignedOrder(capability))).toString('base64url');
  const [header, , signature] = capability.si.split('.');
  signedCapability.fromGateway(`${header}.${payload}.${signature}`, trust, gateway, now);
}

export interface CapabilityRequest extends Addressed {
  /** The id of the device at which it is to be used. Left out, it is for writing readings to the gateway. */
  device?: string;
  rights: Pick<Right, 'ac' | 're'>[];
}

export const capabilityRequest = new SignedMessage(
  'sekisho-capability-request+jwt',
  new Schema<CapabilityRequest>(
    'capability request',
    closed(
      { ...ADDRESSED, rights: { ...listOf(closed(RIGHT), 20), minItems: 1, uniqueItems: true } },
      { device: DEVICE_ID },
    ),
  ),
);

export interface CapabilityAnswer {
  nonce: string;
  capability: Capability;
  /** For use at the gateway: the secret under which writes are sealed. */
  session?: { suite: SuiteName; secret: string };
}

/** It travels encrypted to the holder's key, as a token does. */
export const capabilityAnswer = new SignedMessage(
  'sekisho-capability-answer+jwt',
  new Schema<CapabilityAnswer>(
    'capability answer',
    extensible(
      { nonce: RANDOM_ID, capability: capabilitySchema.json },
      { session: extensible({ suite: { enum: SUITE_NAMES }, secret: KEY }) },
    ),
  ),
);

/** Signed with the key in `su`, once for each use. `body` is a digest. */
export const possessionProof = new SignedMessage(
  'sekisho-possession+jwt',
  new Schema<{ id: string; ac: string; re: string; body: string; at: string; nonce: string }>(
    'proof of possession',
    closed({ id: RANDOM_ID, ...RIGHT, body: DIGEST, at: TIME, nonce: RANDOM_ID }),
  ),
);
