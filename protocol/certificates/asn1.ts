import { createRequire } from 'node:module';
import type { asn1 as Asn1Module } from 'node-forge';
import type { PrivateKey } from './keys.js';

// Only the ASN.1 part of node-forge: the whole library would slow every command's start.
export const asn1 = createRequire(import.meta.url)('node-forge/lib/asn1') as typeof Asn1Module;
export type Asn1Node = Asn1Module.Asn1;

/** node-forge holds bytes as binary strings. */
export function primitive(type: Asn1Module.Type, bytes: string): Asn1Node {
  return asn1.create(asn1.Class.UNIVERSAL, type, false, bytes);
}

export function sequence(items: Asn1Node[]): Asn1Node {
  return asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SEQUENCE, true, items);
}

export function toDer(node: Asn1Node): Buffer {
  return Buffer.from(asn1.toDer(node).getBytes(), 'binary');
}

export function itemsOf(node: Asn1Node | undefined): Asn1Node[] {
  if (!Array.isArray(node?.value)) throw new Error('its ASN.1 lacks a sequence');
  return node.value;
}

export function bytesOf(node: Asn1Node | undefined): string {
  if (typeof node?.value !== 'string') throw new Error('its ASN.1 lacks a value');
  return node.value;
}

/** The first element of some DER, and what follows it, without reading what is inside. */
export function elementOf(der: Buffer): { encoded: Buffer; contents: Buffer; rest: Buffer } {
  const first = der[1] ?? 0;
  const start = first < 0x80 ? 2 : 2 + first - 0x80;
  const end = start + (first < 0x80 ? first : der.subarray(2, start).reduce((sum, byte) => sum * 256 + byte, 0));
  if (end > der.length) throw new Error('its ASN.1 is cut short');
  return { encoded: der.subarray(0, end), contents: der.subarray(start, end), rest: der.subarray(end) };
}

/** The fields of a certificate that its issuer signs. */
export function signedFieldsOf(certificateDer: Buffer): Asn1Node[] {
  return itemsOf(itemsOf(asn1.fromDer(certificateDer.toString('binary')))[0]);
}

/** The value of each extension of a certificate that has this identifier, given in DER. */
export function extensionsOf(certificateDer: Buffer, oidDer: string): Asn1Node[] {
  const tagged = signedFieldsOf(certificateDer).find(
    (node) => node.tagClass === asn1.Class.CONTEXT_SPECIFIC && Number(node.type) === 3,
  );
  const extensions = tagged ? itemsOf(itemsOf(tagged)[0]).map(itemsOf) : [];
  return extensions.filter(([oid]) => oid?.value === oidDer).map((parts) => asn1.fromDer(bytesOf(parts.at(-1))));
}

export function derInteger(value: bigint): Asn1Node {
  const hex = value.toString(16);
  const padded = hex.length % 2 === 1 ? `0${hex}` : /^[89a-f]/.test(hex) ? `00${hex}` : hex;
  return primitive(asn1.Type.INTEGER, Buffer.from(padded, 'hex').toString('binary'));
}

export function derTime(at: number): Asn1Node {
  const date = new Date(at);
  return date.getUTCFullYear() < 2050
    ? primitive(asn1.Type.UTCTIME, asn1.dateToUtcTime(date))
    : primitive(asn1.Type.GENERALIZEDTIME, asn1.dateToGeneralizedTime(date));
}

export function derOid(text: string): Asn1Node {
  return primitive(asn1.Type.OID, asn1.oidToDer(text).getBytes());
}

export function ecdsaWithSha256(): Asn1Node {
  return sequence([derOid('1.2.840.10045.4.3.2')]);
}

/** A certificate or a list, from the part that is signed. */
export function signedDer(body: Asn1Node, key: PrivateKey): Buffer {
  const raw = key.sign(toDer(body));
  const signature = toDer(sequence([0, 32].map((at) => derInteger(BigInt(`0x${raw.toString('hex', at, at + 32)}`)))));
  return toDer(
    sequence([body, ecdsaWithSha256(), primitive(asn1.Type.BITSTRING, `\0${signature.toString('binary')}`)]),
  );
}
