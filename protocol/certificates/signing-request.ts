import { createPublicKey, type KeyObject } from 'node:crypto';
import { kindOf } from './keys.js';
import { x509 } from './x509.js';
import { SekishoError } from '../errors.js';
import { Schema } from '../input/schema.js';
import { PARTY_NAME } from '../names.js';

const nameSchema = new Schema<string>('common name', PARTY_NAME);

/** The name and key of a PKCS#10 request whose sender has proved that it holds the key. Nothing else is taken from it. */
export async function readSigningRequest(pem: string): Promise<{ name: string; publicKey: KeyObject }> {
  let request: x509.Pkcs10CertificateRequest;
  let publicKey: KeyObject;
  let names: string[];
  try {
    request = new x509.Pkcs10CertificateRequest(pem);
    publicKey = createPublicKey({ key: Buffer.from(request.publicKey.rawData), format: 'der', type: 'spki' });
    names = request.subjectName.getField('CN');
  } catch (cause) {
    throw new SekishoError('message-malformed', '"csr" is not a PKCS#10 request in PEM.', { cause });
  }
  kindOf(publicKey);
  if (!(await request.verify().catch(() => false))) {
    throw new SekishoError('signature-invalid', 'The signature of the PKCS#10 request is wrong.');
  }
  if (names.length !== 1)
    throw new SekishoError('message-malformed', 'The PKCS#10 request must have one common name (CN).');
  return { name: nameSchema.check(names[0]), publicKey };
}
