import type { Anchor } from '../certificates/trust.js';
import { closed, extensible, listOf, Schema, TEXT, TIME } from '../input/schema.js';
import { COUNTRY, HTTPS_URL, PARTY_NAME } from '../names.js';
import { DIGEST } from './fields.js';
import { SignedMessage } from './signed.js';

/** A gateway's log at one size. Hashes are lower-case hex. */
export interface TreeHead {
  size: number;
  root: string;
  at: string;
}

/** A head of the log that was lost in a restore, and the reason that the CA's operator accepted. */
export interface Break extends TreeHead {
  reason: string;
}

export const SIZE = { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER } as const;
export const PROOF = listOf(DIGEST, 128);
export const REASON_LENGTH = 500;
const HEAD = { size: SIZE, root: DIGEST, at: TIME };

/** Signed by the gateway. The last of an export has `lines`, the digest of all lines before it. */
export const checkpoint = new SignedMessage(
  'sekisho-checkpoint+jwt',
  new Schema<TreeHead & { lines?: string }>('checkpoint', closed(HEAD, { lines: DIGEST })),
);

export interface WitnessRequest extends TreeHead {
  /** Where the CA's console can ask the gateway. */
  url: string;
  /** The size that the gateway believes the CA to have seen last, and the consistency proof from there. */
  from: number;
  proof: string[];
  /** Why the CA's operator should accept a log that does not extend that one. */
  restart?: string;
}

export const witnessRequest = new SignedMessage(
  'sekisho-witness-request+jwt',
  new Schema<WitnessRequest>(
    'checkpoint',
    closed(
      { ...HEAD, url: HTTPS_URL, from: SIZE, proof: PROOF },
      { restart: { ...TEXT, minLength: 1, maxLength: REASON_LENGTH } },
    ),
  ),
);

/** The CA's word that a log extends all that it has seen of it, but for `breaks`. `at` is the CA's own time. */
export interface Countersignature extends TreeHead {
  gateway: string;
  country: string;
  /** The fingerprint of the anchor whose key signs. */
  anchor: string;
  breaks: Break[];
  /** When the CA itself was last restored from a backup. It may have seen more before then. */
  restoredAt?: string;
}

export const countersignature = new SignedMessage(
  'sekisho-countersignature+jwt',
  new Schema<Countersignature>(
    'countersignature',
    extensible(
      {
        ...HEAD,
        gateway: PARTY_NAME,
        country: COUNTRY,
        anchor: DIGEST,
        breaks: listOf(extensible({ ...HEAD, reason: TEXT })),
      },
      { restoredAt: TIME },
    ),
  ),
);

/** Undefined where none of these anchors is the one that it names. */
export function readCountersignature(jws: string, anchors: readonly Anchor[]): Countersignature | undefined {
  const { anchor: fingerprint, country } = countersignature.unverifiedClaims(jws);
  const signer = anchors.find((anchor) => anchor.fingerprint === fingerprint && anchor.country === country);
  return signer && countersignature.verify(jws, signer.x509.publicKey);
}
