import type { PrivateKey } from '../certificates/keys.js';
import { type Anchor, readAnchor } from '../certificates/trust.js';
import { SekishoError } from '../errors.js';
import { closed, extensible, listOf, mapOf, Schema, TEXT, TIME } from '../input/schema.js';
import { COUNTRY } from '../names.js';
import { DIGEST } from './fields.js';
import { SignedMessage } from './signed.js';

/** A CA's change of key. The previous anchor stays good until `until`. */
interface SuccessionClaims {
  country: string;
  /** Both in PEM. */
  previous: string;
  next: string;
  at: string;
  until: string;
}

/** The same claims under both keys, so that whoever trusts either anchor can trust the other. */
export interface SignedSuccession {
  byPrevious: string;
  byNext: string;
}

export const SUCCESSION_SCHEMA = extensible({ byPrevious: TEXT, byNext: TEXT });

const succession = new SignedMessage(
  'sekisho-succession+jwt',
  new Schema<SuccessionClaims>(
    'succession',
    closed({ country: COUNTRY, previous: TEXT, next: TEXT, at: TIME, until: TIME }),
  ),
);

export function signSuccession(claims: SuccessionClaims, previous: PrivateKey, next: PrivateKey): SignedSuccession {
  return { byPrevious: succession.sign(claims, previous), byNext: succession.sign(claims, next) };
}

/** Checks that the two anchors name each other. Whether either is trusted is the caller's question. */
export function readSuccession({ byPrevious, byNext }: SignedSuccession): { previous: Anchor; next: Anchor } {
  const claims = succession.unverifiedClaims(byNext);
  const [previous, next] = [claims.previous, claims.next].map((pem) => readAnchor(pem, claims.country)) as [
    Anchor,
    Anchor,
  ];
  succession.verify(byNext, next.x509.publicKey);
  if (JSON.stringify(succession.verify(byPrevious, previous.x509.publicKey)) !== JSON.stringify(claims))
    throw new SekishoError('signature-invalid', "The two signatures of a CA's succession are over different terms.");
  const notAfter = Math.min(previous.notAfter, Date.parse(claims.until));
  return { previous: { ...previous, notAfter, supersededAt: Date.parse(claims.at) }, next };
}

/** Revokes every certificate of these parties that was issued before a time. Only a CA that was restored needs this. */
export interface Bars {
  issuedBefore: string;
  parties: { role: string; name: string }[];
}

export const signedBars = new SignedMessage(
  'sekisho-bars+jwt',
  new Schema<Bars>('list of bars', closed({ issuedBefore: TIME, parties: listOf(closed({ role: TEXT, name: TEXT })) })),
);

/** What a CA says of its keys and certificates now. Every part is signed, so it may come over any connection. */
export interface Standing {
  /** The oldest first. */
  successions: SignedSuccession[];
  /** A CRL in base64 for each anchor in use, by its fingerprint. */
  lists: Record<string, string>;
  /** Signed `Bars`, in the same way. */
  bars?: Record<string, string>;
}

export const standingSchema = new Schema<Standing>(
  "CA's standing",
  extensible(
    { successions: listOf(SUCCESSION_SCHEMA, 100), lists: mapOf(DIGEST, TEXT) },
    { bars: mapOf(DIGEST, TEXT) },
  ),
);
