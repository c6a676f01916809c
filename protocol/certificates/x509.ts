// @peculiar/x509 writes certificates and requests. It is slow to load, so nothing on a query's path imports this file.
import 'reflect-metadata';
import { webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { kindOf, type PrivateKey } from './keys.js';

x509.cryptoProvider.set(webcrypto);
export { x509 };

const WEB_ALGORITHMS = {
  p256: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  rsa: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' },
};

/** The library signs through Web Crypto. So it is given one that signs with our key, and the public half to name that by. */
export async function signerOf(
  key: PrivateKey,
): Promise<[{ keys: webcrypto.CryptoKeyPair; signingAlgorithm: { name: string; hash: string } }, never]> {
  const signingAlgorithm = WEB_ALGORITHMS[kindOf(key.publicKey)];
  const { subtle } = webcrypto;
  const publicKey = await subtle.importKey(
    'spki',
    key.publicKey.export({ type: 'spki', format: 'der' }),
    signingAlgorithm,
    true,
    ['verify'],
  );
  const sign = (_algorithm: unknown, _key: unknown, data: ArrayBuffer): Promise<ArrayBuffer> =>
    Promise.resolve(Uint8Array.from(key.sign(Buffer.from(data), 'pkcs1')).buffer);
  return [
    { keys: { privateKey: publicKey, publicKey }, signingAlgorithm },
    { subtle: { sign, exportKey: subtle.exportKey.bind(subtle) } } as never,
  ];
}

/** The string types are given outright, or the library would read "#", "," and "\" in a name as syntax. */
export function distinguishedName(name: string, country: string): x509.Name {
  return new x509.Name([{ C: [{ printableString: country }] }, { CN: [{ utf8String: name }] }]);
}

/** A PKCS#10 request in PEM. */
export async function createSigningRequest(key: PrivateKey, name: string, country: string): Promise<string> {
  const [signer, crypto] = await signerOf(key);
  return (
    await x509.Pkcs10CertificateRequestGenerator.create({ name: distinguishedName(name, country), ...signer }, crypto)
  ).toString('pem');
}
