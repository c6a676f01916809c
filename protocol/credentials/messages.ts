import { SekishoError } from '../errors.js';
import { frame } from '../frame.js';
import { closed, extensible, listOf, mapOf, Schema, TEXT, TIME } from '../input/schema.js';
import { DIGEST } from '../messages/fields.js';
import { queryDigest, type Selection, selectionSchema } from '../messages/get-data.js';
import { SignedMessage } from '../messages/signed.js';
import { COUNTRY, IDENTIFIER, lookUp, PARTY_NAME } from '../names.js';

/** Every credential signs this many messages, and each name has one place at its CA. So neither a proof's size nor its places tell of its holder. */
export const SLOTS = 32;
/** Three points, four scalars, and one more for each message that stays hidden. */
export const proofBytes = (revealed: number): number => 3 * 48 + (4 + SLOTS - revealed) * 32;

export const ATTRIBUTES_SCHEMA = {
  ...mapOf(IDENTIFIER, {
    type: 'string',
    pattern: '^\\P{Cc}{1,200}$',
    description: 'one line of up to 200 characters',
  }),
  maxProperties: SLOTS,
};

/** A CA's word that this is its key for credentials. It signs this once, so every holder shows the same bytes. */
export const issuerKey = new SignedMessage(
  'sekisho-credential-issuer+jwt',
  new Schema<{ country: string; anchor: string; publicKey: string }>(
    "issuer's key",
    closed({ country: COUNTRY, anchor: DIGEST, publicKey: TEXT }),
  ),
);

/** What a credential and a proof both say. A proof has only the attributes that it reveals. */
export interface Claims {
  issuer: string;
  /** The end of its epoch. */
  until: string;
  attributes: Record<string, string>;
  slots: Record<string, number>;
}

const CLAIMS = {
  issuer: TEXT,
  until: TIME,
  attributes: ATTRIBUTES_SCHEMA,
  slots: mapOf(IDENTIFIER, { type: 'integer', minimum: 0, maximum: SLOTS - 1 }),
};

export interface Proof extends Claims {
  format: 'sekisho-proof/1';
  proof: string;
}

export const proofSchema = new Schema<Proof>(
  'proof',
  closed({ format: { enum: ['sekisho-proof/1'] }, ...CLAIMS, proof: TEXT }),
);

/** What the holder reveals to a verifier of this name, or in this country, or both, or to any. */
export interface WalletRule {
  verifier?: string;
  country?: string;
  reveal: string[];
}

export interface WalletFile extends Claims {
  format: 'sekisho-wallet/1';
  signature: string;
  /** The issuer's that were in use, in PEM. */
  anchor: string;
  rules: WalletRule[];
}

export const walletSchema = new Schema<WalletFile>(
  'credential',
  closed({
    format: { enum: ['sekisho-wallet/1'] },
    ...CLAIMS,
    signature: TEXT,
    anchor: TEXT,
    rules: listOf(closed({ reveal: listOf(IDENTIFIER) }, { verifier: PARTY_NAME, country: COUNTRY })),
  }),
);

/** The same in BBS's terms. Places without an attribute hold an empty message. */
export function signedParts({ issuer, until, attributes, slots }: Claims): {
  publicKey: Buffer;
  header: Buffer;
  messages: Buffer[];
} {
  const { country, publicKey } = issuerKey.unverifiedClaims(issuer);
  const messages: Buffer[] = Array.from({ length: SLOTS }, () => Buffer.alloc(0));
  const places = Object.keys(attributes).map((name) => lookUp(slots, name));
  if (new Set([undefined, ...places]).size <= places.length || Object.keys(slots).length !== places.length)
    throw new SekishoError('signature-invalid', 'Each attribute needs a place of its own.');
  for (const [name, value] of Object.entries(attributes)) messages[slots[name]!] = frame(name, value);
  return {
    publicKey: Buffer.from(publicKey, 'base64url'),
    header: frame('sekisho/1 credential', country, until),
    messages,
  };
}

export function presentationHeaderOf(challenge: string): Buffer {
  if (challenge === '' || challenge.length > 4096)
    throw new SekishoError('input-invalid', 'A challenge has 1 to 4,096 characters.');
  return frame('sekisho/1 proof', challenge);
}

/** A proof at a gateway is for that gateway and that query, so that no other can pass it on. */
export function challengeAt(
  { name, country }: { name: string; country: string },
  challenge: string,
  selection: Selection,
): string {
  return JSON.stringify([name, country, challenge, queryDigest(selection)]);
}

export const proofChallengeSchema = new Schema<{ name: string; country: string; challenge: string }>(
  "gateway's challenge",
  extensible({ name: PARTY_NAME, country: COUNTRY, challenge: TEXT }),
);

export const provedRequestSchema = new Schema<{ challenge: string; proof: Proof; selection: Selection }>(
  'request with a proof',
  closed({ challenge: TEXT, proof: proofSchema.json, selection: selectionSchema.json }),
);

export interface BbsProof {
  publicKey: Uint8Array;
  header: Uint8Array;
  presentationHeader: Uint8Array;
  disclosedMessageIndexes: number[];
  disclosedMessages: Uint8Array[];
  proof: Uint8Array;
}
