import { constants, createPrivateKey, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { compactDecrypt } from 'jose/jwe/compact/decrypt';
import { ALGORITHMS, kindOf, type PrivateKey } from '../protocol/certificates/keys.js';
import type { Role } from '../protocol/certificates/profile.js';
import { SekishoError } from '../protocol/errors.js';
import { uriBeside } from './pkcs11-uri.js';
import { openTokenKey } from './pkcs11.js';

export function isOnToken(stored: string): boolean {
  return stored.startsWith('pkcs11:');
}

/** Refuses a key on a token to a party that cannot work with one. */
export function checkKeyPlace(role: Role, stored: string): void {
  if (isOnToken(stored) && role !== 'application' && role !== 'ca')
    throw new SekishoError('input-invalid', `A ${role} needs a key in a file, since it serves TLS with it.`);
}

export function openKey(stored: string): PrivateKey {
  return isOnToken(stored.trim()) ? openTokenKey(stored.trim()) : softwareKey(stored);
}

/** A new key of some kind, or the one at a URI, which is made on the token unless it is there. */
export function makeKey(kind: string): PrivateKey {
  if (isOnToken(kind)) return openTokenKey(kind, true);
  if (kind !== 'p256' && kind !== 'rsa')
    throw new SekishoError('input-invalid', 'A key is p256, rsa or a pkcs11: URI.');
  const { privateKey } =
    kind === 'rsa'
      ? generateKeyPairSync('rsa', { modulusLength: 3072 })
      : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return softwareKey(privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
}

/** A new key on the token at `uri`; without one, of the same kind and kept in the same place. */
export function successorOf({ stored, publicKey }: PrivateKey, uri?: string): PrivateKey {
  const key = makeKey(uri ?? (isOnToken(stored) ? uriBeside(stored.trim()) : kindOf(publicKey)));
  if (key.publicKey.equals(publicKey))
    throw new SekishoError('input-invalid', 'That key is the one in use. Name a new object.');
  return key;
}

function softwareKey(pem: string): PrivateKey {
  const key = createPrivateKey(pem);
  const kind = kindOf(key);
  const pss = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };
  return {
    publicKey: createPublicKey(key),
    stored: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
    sign: (data, padding) =>
      sign('sha256', data, { key, dsaEncoding: 'ieee-p1363', ...(kind === 'rsa' && !padding && pss) }),
    async decrypt(jwe) {
      const { plaintext } = await compactDecrypt(jwe, key, {
        keyManagementAlgorithms: [ALGORITHMS[kind].encryption],
        contentEncryptionAlgorithms: ['A256GCM'],
      });
      return Buffer.from(plaintext).toString();
    },
  };
}
