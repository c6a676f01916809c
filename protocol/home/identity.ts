import { createPrivateKey, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Certificate, UnverifiedCertificate } from '../certificates/certificate.js';
import { kindOf } from '../certificates/keys.js';
import { messageOf, SekishoError } from '../errors.js';
import { InputError } from '../input/issues.js';
import { HOME_FILES, readTextFile } from './files.js';
import { readSecretFile } from './secret-file.js';

/** A party's own key and certificate. */
export interface Identity {
  key: KeyObject;
  certificate: Certificate;
  /** The certificate as others will judge it. */
  presented: UnverifiedCertificate;
  /** The key and the certificate as TLS takes them. */
  credentials: { key: string; cert: string };
}

export function readKey(file: string): KeyObject {
  const pem = readSecretFile(file);
  try {
    const key = createPrivateKey(pem);
    kindOf(key);
    return key;
  } catch (error) {
    const message = error instanceof SekishoError ? error.message : 'This is not an unencrypted private key in PEM.';
    throw new InputError([{ file, message }]);
  }
}

export function readIdentity(home: string): Identity {
  const key = readKey(join(home, HOME_FILES.key));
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
  if (!certificate.x509.checkPrivateKey(key)) {
    throw new InputError([{ file, message: `This certificate is not for the key in ${HOME_FILES.key}.` }]);
  }
  const credentials = { key: key.export({ type: 'pkcs8', format: 'pem' }).toString(), cert: certificate.pem };
  return { key, certificate, presented, credentials };
}
