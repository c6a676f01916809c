import { verify } from 'node:crypto';
import { messageOf, SekishoError } from '../errors.js';
import {
  asn1,
  type Asn1Node,
  bytesOf,
  derInteger,
  derOid,
  derTime,
  ecdsaWithSha256,
  elementOf,
  extensionsOf,
  itemsOf,
  primitive,
  sequence,
  signedDer,
  signedFieldsOf,
  toDer,
} from './asn1.js';
import type { PrivateKey } from './keys.js';
import type { Anchor } from './trust.js';

// RFC 5280, section 5. @peculiar/x509 parses every list that it makes, and stops at 10,000 ASN.1 nodes: some 1,400 entries.

export const REVOCATION_REASONS = {
  privilegeWithdrawn: 9,
  keyCompromise: 1,
  affiliationChanged: 3,
  superseded: 4,
  cessationOfOperation: 5,
} as const;
export type RevocationReason = keyof typeof REVOCATION_REASONS;

export interface Revocation {
  /** In lower-case hex. */
  serial: string;
  at: number;
}

export interface RevocationList {
  thisUpdate: number;
  revoked: Revocation[];
}

/** The `nextUpdate` of a list, and so the longest grace that a party may give one. */
export const LIST_LIFE_MS = 86_400_000;

const OIDS = {
  subjectKey: '2.5.29.14',
  number: '2.5.29.20',
  reason: '2.5.29.21',
  authorityKey: '2.5.29.35',
};
const { Type, Class } = asn1;
const SUBJECT_FIELD = 5;

/** A version 2 CRL in DER. Its number is the time in milliseconds, which rises even across a restore. */
export function signRevocationList(
  { key, anchor }: { key: PrivateKey; anchor: Anchor },
  revoked: (Revocation & { reason: RevocationReason })[],
  now: number,
): Buffer {
  const extension = (id: string, value: Asn1Node): Asn1Node =>
    sequence([derOid(id), primitive(Type.OCTETSTRING, toDer(value).toString('binary'))]);

  const entries = revoked.map(({ serial, at, reason }) =>
    sequence([
      derInteger(BigInt(`0x${serial}`)),
      derTime(at),
      sequence([extension(OIDS.reason, primitive(Type.ENUMERATED, String.fromCharCode(REVOCATION_REASONS[reason])))]),
    ]),
  );
  const keyId = bytesOf(extensionsOf(anchor.x509.raw, bytesOf(derOid(OIDS.subjectKey)))[0]);
  const extensions = sequence([
    extension(OIDS.authorityKey, sequence([asn1.create(Class.CONTEXT_SPECIFIC, 0, false, keyId)])),
    extension(OIDS.number, derInteger(BigInt(Math.floor(now)))),
  ]);
  const body = sequence([
    derInteger(1n),
    ecdsaWithSha256(),
    signedFieldsOf(anchor.x509.raw)[SUBJECT_FIELD]!,
    derTime(now),
    derTime(now + LIST_LIFE_MS),
    ...(entries.length > 0 ? [sequence(entries)] : []),
    asn1.create(Class.CONTEXT_SPECIFIC, 0, true, [extensions]),
  ]);
  return signedDer(body, key);
}

export function readRevocationList(der: Buffer, anchor: Anchor): RevocationList {
  try {
    // A tree takes sixty times the memory of its bytes, so only what the CA has signed is made into one.
    const whole = elementOf(der);
    const body = elementOf(whole.contents);
    const signature = elementOf(elementOf(body.rest).rest);
    if (whole.rest.length + signature.rest.length > 0) throw new Error('it goes on after its signature');
    if (!verify('sha256', body.encoded, anchor.x509.publicKey, signature.contents.subarray(1)))
      throw new Error('its signature is wrong');
    // The typings lack the options.
    const fields = itemsOf(asn1.fromDer(body.encoded.toString('binary'), { decodeBitStrings: false } as never));
    const entries = fields
      .slice(4)
      .find(({ tagClass, type }) => tagClass === Class.UNIVERSAL && type === Type.SEQUENCE);
    const revoked = (entries ? itemsOf(entries) : []).map(itemsOf).map(([serial, at]) => ({
      serial: Buffer.from(bytesOf(serial), 'binary').toString('hex').replace(/^00/, ''),
      at: timeOf(at),
    }));
    return { thisUpdate: timeOf(fields[3]), revoked };
  } catch (cause) {
    const message = `The revocation list is not that of the CA of ${anchor.country}: ${messageOf(cause)}.`;
    throw new SekishoError('signature-invalid', message, { cause });
  }
}

export function revocationListPem(der: Buffer): string {
  return `-----BEGIN X509 CRL-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END X509 CRL-----\n`;
}

function timeOf(node: Asn1Node | undefined): number {
  const text = bytesOf(node);
  const time = (node?.type === Type.UTCTIME ? asn1.utcTimeToDate(text) : asn1.generalizedTimeToDate(text)).getTime();
  if (Number.isNaN(time)) throw new Error('a date in it is not readable');
  return time;
}
