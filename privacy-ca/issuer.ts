import { type KeyObject, randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import { BACKDATE_MS } from '../protocol/certificates/certificate.js';
import { kindOf, type PrivateKey } from '../protocol/certificates/keys.js';
import { encodeProfile, type Profile, PROFILE_OID } from '../protocol/certificates/profile.js';
import type { Anchor } from '../protocol/certificates/trust.js';
import { distinguishedName, signerOf, x509 } from '../protocol/certificates/x509.js';

export interface Subject {
  name: string;
  publicKey: KeyObject;
  profile: Profile;
  /** The names at which it serves HTTPS. */
  hosts: string[];
}

export interface Issued {
  pem: string;
  serial: string;
  notAfter: number;
}

const { keyCertSign, cRLSign, digitalSignature, keyAgreement, keyEncipherment } = x509.KeyUsageFlags;

export async function createAnchor(
  key: PrivateKey,
  { name, country, url }: { name: string; country: string; url: string },
  now: number,
  notAfter: number,
): Promise<string> {
  const [signer, crypto] = await signerOf(key);
  const certificate = await x509.X509CertificateGenerator.createSelfSigned(
    {
      ...signer,
      serialNumber: newSerial(),
      name: distinguishedName(name, country),
      notBefore: new Date(now - BACKDATE_MS),
      notAfter: new Date(notAfter),
      extensions: [
        new x509.BasicConstraintsExtension(true, 0, true),
        new x509.KeyUsagesExtension(keyCertSign | cRLSign | digitalSignature, true),
        await x509.SubjectKeyIdentifierExtension.create(spkiOf(key.publicKey)),
        // Whoever is handed this anchor learns from it where to ask for revocations.
        new x509.SubjectAlternativeNameExtension([{ type: 'url', value: new URL(url).origin }]),
      ],
    },
    crypto,
  );
  return `${certificate.toString('pem')}\n`;
}

/** Signs a privacy certificate. It decides nothing, except that none outlives its issuer. */
export async function signCertificate(
  issuer: { key: PrivateKey; anchor: Anchor },
  { name, publicKey, profile, hosts }: Subject,
  now: number,
  until: number,
): Promise<Issued> {
  const [{ keys, signingAlgorithm }, crypto] = await signerOf(issuer.key);
  const serial = newSerial();
  const notAfter = Math.floor(Math.min(until, issuer.anchor.notAfter) / 1000) * 1000;
  const { clientAuth, serverAuth } = x509.ExtendedKeyUsage;
  const names = hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
  const certificate = await x509.X509CertificateGenerator.create(
    {
      serialNumber: serial,
      subject: distinguishedName(name, profile.country),
      issuer: new x509.X509Certificate(issuer.anchor.pem).subjectName,
      notBefore: new Date(now - BACKDATE_MS),
      notAfter: new Date(notAfter),
      publicKey: spkiOf(publicKey),
      signingKey: keys.privateKey,
      signingAlgorithm,
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(
          digitalSignature | (kindOf(publicKey) === 'rsa' ? keyEncipherment : keyAgreement),
          true,
        ),
        new x509.ExtendedKeyUsageExtension(names.length > 0 ? [serverAuth, clientAuth] : [clientAuth]),
        ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
        await x509.SubjectKeyIdentifierExtension.create(spkiOf(publicKey)),
        await x509.AuthorityKeyIdentifierExtension.create(spkiOf(issuer.anchor.x509.publicKey)),
        ...(issuer.anchor.url === undefined
          ? []
          : [new x509.CRLDistributionPointsExtension([`${issuer.anchor.url}/v1/crl/${issuer.anchor.fingerprint}`])]),
        // Not critical: OpenSSL refuses a certificate with a critical extension that it does not know.
        new x509.Extension(PROFILE_OID, false, encodeProfile(profile)),
      ],
    },
    crypto,
  );
  return { pem: `${certificate.toString('pem')}\n`, serial, notAfter };
}

function spkiOf(key: KeyObject): x509.PublicKey {
  return new x509.PublicKey(key.export({ type: 'spki', format: 'der' }));
}

/** 126 random bits, with the top two fixed so that the number is positive and keeps its length. */
function newSerial(): string {
  const bytes = randomBytes(16);
  bytes[0] = (bytes[0]! & 0x3f) | 0x40;
  return bytes.toString('hex');
}
