import { UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import { messageOf } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import { readSmallFile, readSmallText } from '../protocol/input/small-text.js';

/** The PEM text of a file of anchors, which is in PEM or DER. */
export function readAnchorFile(file: string): string {
  const bytes = readSmallFile(file, 1);
  // A sequence with a long length. No UTF-8 text starts so.
  const isDer = bytes[0] === 0x30 && bytes[1]! >= 0x80 && bytes[1]! <= 0x84;
  // Notes around the PEM may be in any encoding.
  if (!isDer)
    return bytes.includes('-----BEGIN ')
      ? new TextDecoder().decode(bytes).replace(/\r\n?/g, '\n')
      : readSmallText(file);
  try {
    let pems = '';
    for (let rest = bytes; rest[0] === 0x30;) {
      const { x509 } = UnverifiedCertificate.read(rest);
      pems += x509.toString();
      rest = rest.subarray(x509.raw.length);
    }
    return pems;
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
}
