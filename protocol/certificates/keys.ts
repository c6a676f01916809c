import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import { SekishoError } from '../errors.js';
import { digest } from '../suites.js';

export const KEY_KINDS = ['p256', 'rsa'] as const;
export type KeyKind = (typeof KEY_KINDS)[number];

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

/** A new private key, as PKCS#8 PEM. */
export function generateKey(kind: KeyKind): string {
  const { privateKey } =
    kind === 'rsa'
      ? generateKeyPairSync('rsa', { modulusLength: 3072 })
      : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** SHA-256 of the public key's DER: what an applicant and a CA's operator compare before approval. */
export function keyFingerprint(publicKey: KeyObject): string {
  return digest(publicKey.export({ type: 'spki', format: 'der' }));
}
