// @peculiar/x509 writes certificates and requests. It is slow to load, so nothing on a query's path imports this file.
import 'reflect-metadata';
import { createPublicKey, type KeyObject, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { kindOf } from './keys.js';

x509.cryptoProvider.set(webcrypto);
export { x509 };

const WEB_ALGORITHMS = {
  p256: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  rsa: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' },
};

export interface Signer {
  keys: webcrypto.CryptoKeyPair;
  signingAlgorithm: { name: string; hash: string };
}

export async function signerOf(key: KeyObject): Promise<Signer> {
  const algorithm = WEB_ALGORITHMS[kindOf(key)];
  const pkcs8 = key.export({ type: 'pkcs8', format: 'der' });
  const spki = createPublicKey(key).export({ type: 'spki', format: 'der' });
  const privateKey = await webcrypto.subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']);
  const publicKey = await webcrypto.subtle.importKey('spki', spki, algorithm, true, ['verify']);
  return { keys: { privateKey, publicKey }, signingAlgorithm: algorithm };
}

/** The string types are given outright, or the library would read "#", "," and "\" in a name as syntax. */
export function distinguishedName(name: string, country: string): x509.Name {
  return new x509.Name([{ C: [{ printableString: country }] }, { CN: [{ utf8String: name }] }]);
}

/** A PKCS#10 request in PEM. */
export async function createSigningRequest(key: KeyObject, name: string, country: string): Promise<string> {
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: distinguishedName(name, country),
    ...(await signerOf(key)),
  });
  return request.toString('pem');
}
