import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { checkKeyPlace, openKey, successorOf } from '../keys/private-key.js';
import { readSecretFile } from '../keys/secret-file.js';
import { type Certificate, type Identity, UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import type { PrivateKey } from '../protocol/certificates/keys.js';
import type { ExpectedParty } from '../protocol/certificates/trust.js';
import { messageOf, SekishoError } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import { readTextFile } from '../protocol/input/small-text.js';
import { following, HOME_FILES, writePrivateFile } from './files.js';
import { TrustFolder } from './trust-folder.js';

export function readKey(file: string): PrivateKey {
  const pem = readSecretFile(file);
  try {
    return openKey(pem);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const message =
      error instanceof SekishoError
        ? error.message
        : 'This is not an unencrypted private key in PEM, nor a pkcs11: URI.';
    throw new InputError([{ file, message }]);
  }
}

export function readIdentity(home: string): Identity {
  const file = join(home, HOME_FILES.certificate);
  if (!existsSync(file)) {
    throw new SekishoError('certificate-missing', `${home} has no certificate. Get one with "sekisho cert request".`);
  }
  const pem = readTextFile(file);
  let presented: UnverifiedCertificate;
  let certificate: Certificate;
  try {
    presented = UnverifiedCertificate.read(pem);
    certificate = presented.claims();
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
  const key = keyOf(home, certificate);
  if (!key) throw new InputError([{ file, message: `This certificate is not for the key in ${HOME_FILES.key}.` }]);
  try {
    checkKeyPlace(certificate.role, key.stored);
  } catch (error) {
    throw new InputError([{ file: join(home, HOME_FILES.key), message: messageOf(error) }]);
  }
  const credentials = { key: key.stored, cert: certificate.pem };
  return { key, certificate, presented, credentials };
}

/** The identity as it stands, also after another process has renewed it. */
export function followIdentity(home: string): () => Identity {
  return following(join(home, HOME_FILES.certificate), () => readIdentity(home));
}

export interface KeyChange {
  /** A key of the same kind, kept in the same place. */
  newKey?: boolean;
  /** A key at this `pkcs11:` URI, in place of any that is waiting. */
  onToken?: string;
}

/** The key for which to ask a certificate: the next one, if one is waiting or is called for. */
export function keyToCertify(home: string, { newKey, onToken }: KeyChange = {}): PrivateKey {
  const next = join(home, HOME_FILES.nextKey);
  if (onToken !== undefined || (newKey && !existsSync(next)))
    writePrivateFile(next, successorOf(readKey(join(home, HOME_FILES.key)), onToken).stored);
  return readKey(existsSync(next) ? next : join(home, HOME_FILES.key));
}

/** Replacing the certificate is the one step that counts: `readIdentity` finds its key under either name. */
export function installCertificate(home: string, pem: string, expected: ExpectedParty, now: number): Certificate {
  const certificate = new TrustFolder(home).current().verify(UnverifiedCertificate.read(pem), expected, now);
  const key = keyOf(home, certificate);
  if (!key)
    throw new SekishoError('certificate-wrong-party', "The CA's certificate is for another key than this home's.");
  writePrivateFile(join(home, HOME_FILES.certificate), certificate.pem);
  const next = join(home, HOME_FILES.nextKey);
  if (existsSync(next) && readKey(next).publicKey.equals(key.publicKey)) renameSync(next, join(home, HOME_FILES.key));
  return certificate;
}

function keyOf(home: string, { publicKey }: Certificate): PrivateKey | undefined {
  const next = join(home, HOME_FILES.nextKey);
  const keys = [...(existsSync(next) ? [readKey(next)] : []), readKey(join(home, HOME_FILES.key))];
  return keys.find((key) => key.publicKey.equals(publicKey));
}
