import type { KeyObject } from 'node:crypto';
import { SekishoError } from '../errors.js';
import { digest } from '../suites.js';

export type KeyKind = 'p256' | 'rsa';

/** The JOSE algorithms that go with each kind of key. A message never chooses its own. */
export const ALGORITHMS = {
  p256: { signature: 'ES256', encryption: 'ECDH-ES' },
  rsa: { signature: 'PS256', encryption: 'RSA-OAEP-256' },
} as const;

export function kindOf(key: KeyObject): KeyKind {
  const { namedCurve, modulusLength = 0 } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'ec' && namedCurve === 'prime256v1') return 'p256';
  if (key.asymmetricKeyType === 'rsa' && modulusLength >= 2048 && modulusLength <= 8192) return 'rsa';
  const found = [key.asymmetricKeyType, namedCurve ?? (modulusLength || '')].join(' ').trim();
  throw new SekishoError('input-invalid', `The key is ${found}. Use P-256, or RSA of 2048 to 8192 bits.`);
}

/** SHA-256 of the public key's DER: what an applicant and a CA's operator compare before approval. */
export function keyFingerprint(publicKey: KeyObject): string {
  return digest(publicKey.export({ type: 'spki', format: 'der' }));
}

/** A private key, wherever it is kept. Everything that signs or decrypts goes through this. */
export interface PrivateKey {
  publicKey: KeyObject;
  /** What a key file holds of it: PKCS#8 in PEM, or a `pkcs11:` URI. */
  stored: string;
  /** With SHA-256. ECDSA gives r and s side by side; RSA pads as PSS, or for X.509 as PKCS#1. */
  sign(data: Buffer, padding?: 'pkcs1'): Buffer;
  /** Opens a compact JWE that `encryptTo` made. */
  decrypt(jwe: string): Promise<string>;
}
