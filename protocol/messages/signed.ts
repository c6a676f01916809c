import type { KeyObject } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { type Certificate, UnverifiedCertificate } from '../certificates/certificate.js';
import { ALGORITHMS, kindOf, type PrivateKey } from '../certificates/keys.js';
import type { Trust } from '../certificates/trust.js';
import { SekishoError } from '../errors.js';
import type { Schema } from '../input/schema.js';

/** One kind of signed message: a compact JWS whose `typ` keeps it from passing for any other kind. */
export class SignedMessage<T extends object> {
  constructor(
    readonly typ: string,
    readonly schema: Schema<T>,
  ) {}

  /** The signer's certificate, where given, travels in the header as `x5c`. */
  sign(claims: T, key: PrivateKey, certificate?: Certificate): string {
    const alg = ALGORITHMS[kindOf(key.publicKey)].signature;
    const header = { alg, typ: this.typ, ...(certificate && { x5c: [certificate.x509.raw.toString('base64')] }) };
    // jsonwebtoken signs only with a key that it holds.
    const signed = [header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    return `${signed}.${key.sign(Buffer.from(signed)).toString('base64url')}`;
  }

  /** The certificate that the message claims as its signer's. */
  signerOf(jws: string): UnverifiedCertificate {
    const first: unknown = this.#header(jws).x5c?.[0];
    if (typeof first !== 'string') {
      throw new SekishoError('certificate-missing', `The ${this.schema.label} has no certificate in its "x5c".`);
    }
    return UnverifiedCertificate.read(Buffer.from(first, 'base64'));
  }

  /** What it says, for finding the key to verify it with. */
  unverifiedClaims(jws: string): T {
    this.#header(jws);
    return this.schema.check(jwt.decode(jws));
  }

  verify(jws: string, publicKey: KeyObject): T {
    this.#header(jws);
    let claims: unknown;
    try {
      claims = jwt.verify(jws, publicKey, { algorithms: [ALGORITHMS[kindOf(publicKey)].signature] });
    } catch (cause) {
      throw new SekishoError('signature-invalid', `The signature of the ${this.schema.label} is wrong.`, { cause });
    }
    return this.schema.check(claims);
  }

  /** The claims of a message that this gateway has signed. */
  fromGateway(jws: string, trust: Trust, { name, country }: { name: string; country: string }, now: number): T {
    return this.verify(jws, trust.verify(this.signerOf(jws), { role: 'gateway', name, country }, now).publicKey);
  }

  #header(jws: string): jwt.JwtHeader {
    try {
      const header = jwt.decode(jws, { complete: true })?.header;
      if (header?.typ === this.typ) return header;
    } catch {
      // Not JSON: reported below.
    }
    throw new SekishoError('message-malformed', `The ${this.schema.label} is not a compact JWS of typ "${this.typ}".`);
  }
}

export const SIGNED_BODY = { 'content-type': 'application/jose' };
