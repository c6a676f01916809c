import { type KeyObject, X509Certificate } from 'node:crypto';
import { AddressRanges } from '../addresses.js';
import { messageOf, SekishoError } from '../errors.js';
import { fold, lookUp } from '../names.js';
import { digest } from '../suites.js';
import type { PrivateKey } from './keys.js';
import { type Profile, profileOf, type Role } from './profile.js';

/** Certificates start this long before they are made, so that a slow clock does not find them "not yet valid". */
export const BACKDATE_MS = 5 * 60_000;

/** A certificate as someone presented it. Only `Trust.verify` makes a `Certificate` of it. */
export class UnverifiedCertificate {
  /** SHA-256 of the DER bytes. */
  readonly fingerprint: string;
  #claims: Certificate | undefined;

  private constructor(readonly x509: X509Certificate) {
    this.fingerprint = digest(x509.raw);
  }

  /** Reads PEM text or DER bytes. */
  static read(encoded: string | Buffer): UnverifiedCertificate {
    try {
      return new UnverifiedCertificate(new X509Certificate(encoded));
    } catch (cause) {
      throw new SekishoError('certificate-malformed', 'The certificate is not X.509 in PEM or DER.', { cause });
    }
  }

  /** What it says of itself. For our own certificate, or one whose signature has been checked. */
  claims(): Certificate {
    try {
      return (this.#claims ??= new Certificate(this.x509, this.fingerprint, profileOf(this.x509.raw)));
    } catch (cause) {
      const message = `The certificate is not a privacy certificate: ${messageOf(cause)}.`;
      throw new SekishoError('certificate-malformed', message, { cause });
    }
  }
}

class Certificate {
  readonly name: string;
  readonly role: Role;
  readonly country: string;
  readonly type: string;
  /** In lower-case hex. */
  readonly serial: string;
  readonly notBefore: number;
  readonly notAfter: number;
  readonly publicKey: KeyObject;
  readonly #addresses: AddressRanges;

  constructor(
    readonly x509: X509Certificate,
    readonly fingerprint: string,
    readonly profile: Profile,
  ) {
    const name = subjectOf(x509).name;
    if (name === undefined) throw new Error('it must have exactly one common name');
    this.name = name;
    this.role = profile.role;
    this.country = profile.country;
    this.type = profile.type;
    this.serial = x509.serialNumber.toLowerCase();
    this.notBefore = Date.parse(x509.validFrom);
    this.notAfter = Date.parse(x509.validTo);
    if (Number.isNaN(this.notBefore + this.notAfter)) throw new Error('its dates are not readable');
    this.publicKey = x509.publicKey;
    this.#addresses = new AddressRanges(profile.addresses);
  }

  /** As messages name the holder: "kenko-lab (JP)". */
  get label(): string {
    return `${this.name} (${this.country})`;
  }

  get pem(): string {
    return this.x509.toString();
  }

  allowsData(country: string, dataId: string): boolean {
    const allowed = lookUp(this.profile.data, country) ?? [];
    return allowed.includes(dataId) || allowed.some((one) => fold(one) === fold(dataId));
  }

  /** An application always has addresses. Another party's certificate may list none, and then holds anywhere. */
  checkAddress(address: string): void {
    const { addresses } = this.profile;
    if ((addresses.length === 0 && this.role !== 'application') || this.#addresses.includes(address)) return;
    throw new SekishoError(
      'address-not-certified',
      `${this.label} is calling from ${address}, but its certificate lists ${addresses.join(', ') || 'no address'}.`,
    );
  }
}
export type { Certificate };

export function subjectOf(x509: X509Certificate): { name?: string; country?: string } {
  // The legacy form is the one that neither escapes characters nor merges repeated attributes.
  const subject = x509.toLegacyObject().subject as unknown as Record<string, unknown> | undefined;
  const single = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  return { name: single(subject?.['CN']), country: single(subject?.['C']) };
}

/** A party's own key and certificate. */
export interface Identity {
  key: PrivateKey;
  certificate: Certificate;
  /** The certificate as others will judge it. */
  presented: UnverifiedCertificate;
  /** The key and the certificate as TLS takes them, unless the key is on a token. */
  credentials: { key: string; cert: string };
}
