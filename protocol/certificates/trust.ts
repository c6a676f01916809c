import type { X509Certificate } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { quote, SekishoError } from '../errors.js';
import { formatTime } from '../time.js';
import { BACKDATE_MS, type Certificate, subjectOf, UnverifiedCertificate } from './certificate.js';
import type { Role } from './profile.js';

/** A privacy CA's certificate, pinned to the one country for which it may speak. */
export interface Anchor {
  country: string;
  fingerprint: string;
  x509: X509Certificate;
  pem: string;
  notAfter: number;
  /** Where its CA is. */
  url?: string;
  /** Since when its CA has had a newer key. `notAfter` is then the end of the overlap. */
  supersededAt?: number;
}

/** When each certificate was revoked, by `revocationKey`. */
export type Revoked = ReadonlyMap<string, number>;

export function revocationKey(anchorFingerprint: string, serial: string): string {
  return `${anchorFingerprint} ${serial}`;
}

export interface ExpectedParty {
  role: Role;
  name?: string;
  country?: string;
}

/** Stands in place of a serial number for a party's certificates from before some time. */
export function partyKey({ role, name }: { role: string; name: string }): string {
  return `${role} ${name}`;
}

export function readAnchor(pem: string, country: string): Anchor {
  const { x509, fingerprint } = UnverifiedCertificate.read(pem);
  if (!x509.ca || !isSelfSigned(x509)) {
    throw new SekishoError('certificate-malformed', "The certificate is not a CA's self-signed anchor.");
  }
  const own = subjectOf(x509).country;
  if (own !== country) {
    throw new SekishoError('certificate-wrong-country', `The anchor is for ${own ?? 'no country'}, not ${country}.`);
  }
  const url = /^URI:(https:\S+)$/.exec(x509.subjectAltName ?? '')?.[1];
  return { country, fingerprint, x509, pem: x509.toString(), notAfter: Date.parse(x509.validTo), url };
}

function isSelfSigned(x509: X509Certificate): boolean {
  try {
    return x509.verify(x509.publicKey);
  } catch {
    // OpenSSL decodes the key only when it is asked for.
    return false;
  }
}

/** Every anchor in a CA's `ca.pem`: the current one, then those from before each change of key. */
export function readAnchors(pems: string): Anchor[] {
  return (pems.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [pems]).map((pem) =>
    readAnchor(pem, subjectOf(UnverifiedCertificate.read(pem).x509).country ?? ''),
  );
}

interface Vouched {
  certificate: Certificate;
  anchor: Anchor;
  revokedAt: number | undefined;
}

const REMEMBERED = 10_000;

/** The anchors that a party has chosen to trust. It never changes: other anchors or revocations make another `Trust`. */
export class Trust {
  /**
   * Checking a signature is slow, and its outcome does not depend on the time. `max` would allocate every slot at once,
   * and most processes see only a few certificates.
   */
  readonly #vouched = new LRUCache<string, Vouched>({ maxSize: REMEMBERED, sizeCalculation: () => 1 });

  /** `holder` names the party in messages, since they may be read at the other end of a relay. */
  constructor(
    readonly anchors: readonly Anchor[],
    private readonly holder = 'This party',
    private readonly revoked: Revoked = new Map(),
    private readonly advice = 'Its operator can, with "sekisho trust add".',
  ) {}

  verify(presented: UnverifiedCertificate, expected: ExpectedParty, now: number): Certificate {
    const { certificate, anchor, revokedAt } = this.#vouched.get(presented.fingerprint) ?? this.#vouch(presented);
    checkDates(certificate, Math.min(certificate.notAfter, anchor.notAfter), now);
    if (revokedAt !== undefined) throw revokedError(certificate, revokedAt);
    const { role, name = certificate.name, country = certificate.country } = expected;
    if (certificate.role !== role || certificate.name !== name || certificate.country !== country) {
      const wanted = [role, expected.name, expected.country && `(${expected.country})`].filter(Boolean).join(' ');
      throw new SekishoError(
        'certificate-wrong-party',
        `The certificate is that of ${certificate.role} ${certificate.label}; expected: ${wanted}.`,
      );
    }
    return certificate;
  }

  issuerOf(presented: UnverifiedCertificate): Anchor {
    return (this.#vouched.get(presented.fingerprint) ?? this.#vouch(presented)).anchor;
  }

  #vouch(presented: UnverifiedCertificate): Vouched {
    const { x509 } = presented;
    const issuers = this.anchors.filter((anchor) => x509.checkIssued(anchor.x509));
    if (issuers.length === 0) {
      const issuer = quote(String(x509.issuer).replaceAll('\n', ', '));
      throw new SekishoError(
        'certificate-untrusted',
        `${this.holder} does not trust the CA ${issuer}, which certified ${quote(subjectOf(x509).name ?? '')}. ${this.advice}`,
      );
    }
    const anchor = issuers.find((issuer) => x509.verify(issuer.x509.publicKey));
    if (!anchor) {
      throw new SekishoError('certificate-altered', "The certificate's signature does not match its contents.");
    }
    const certificate = presented.claims();
    if (certificate.country !== anchor.country) {
      throw new SekishoError(
        'certificate-wrong-country',
        `The certificate of ${certificate.name} claims ${certificate.country}, but the CA of ${anchor.country} signed it.`,
      );
    }
    const listed = (key: string): number | undefined => this.revoked.get(revocationKey(anchor.fingerprint, key));
    const barredBefore = listed(partyKey(certificate)) ?? -Infinity;
    const revokedAt =
      listed(certificate.serial) ?? (certificate.notBefore + BACKDATE_MS < barredBefore ? barredBefore : undefined);
    this.#vouched.set(presented.fingerprint, { certificate, anchor, revokedAt });
    return { certificate, anchor, revokedAt };
  }
}

export function revokedError({ label, country }: Certificate, at: number): SekishoError {
  return new SekishoError(
    'certificate-revoked',
    `The CA of ${country} revoked the certificate of ${label} at ${formatTime(at)}. Ask its operator why.`,
  );
}

function checkDates({ label, notBefore }: Certificate, notAfter: number, now: number): void {
  if (now < notBefore) {
    throw new SekishoError(
      'certificate-not-yet-valid',
      `The certificate of ${label} is valid from ${formatTime(notBefore)}, and the clock here says ${formatTime(now)}.`,
    );
  }
  if (!(now < notAfter)) {
    throw new SekishoError(
      'certificate-expired',
      `The certificate of ${label} expired at ${formatTime(notAfter)}, and the clock here says ${formatTime(now)}. Request a new one.`,
    );
  }
}
