import { createHmac, createPrivateKey, randomBytes } from 'node:crypto';
import forge from 'node-forge';
import { isOnToken } from '../keys/private-key.js';
import { primitive, sequence as sequenceOf, toDer } from '../protocol/certificates/asn1.js';
import type { Identity } from '../protocol/certificates/certificate.js';
import type { Anchor } from '../protocol/certificates/trust.js';
import { SekishoError } from '../protocol/errors.js';

// node-forge's own PKCS#12 writer takes only its RSA keys and re-encodes certificates, so the container of RFC 7292
// is laid out here from DER as it stands. The key's encryption and the MAC's key derivation are still the library's.

const { asn1, pki } = forge;
type Node = forge.asn1.Asn1;

const ITERATIONS = 100_000;
/** The ID byte with which RFC 7292, appendix B.3, derives a MAC key. */
const FOR_MAC = 3;

const sequence = (...items: Node[]): Node => sequenceOf(items);
const set = (...items: Node[]): Node => asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SET, true, items);
const explicit = (item: Node): Node => asn1.create(asn1.Class.CONTEXT_SPECIFIC, 0, true, [item]);
const oid = (name: string): Node => primitive(asn1.Type.OID, asn1.oidToDer(pki.oids[name]!).getBytes());
const integer = (value: number): Node => primitive(asn1.Type.INTEGER, asn1.integerToDer(value).getBytes());
const octets = (bytes: Buffer): Node => primitive(asn1.Type.OCTETSTRING, bytes.toString('binary'));
const data = (content: Node): Node => sequence(oid('data'), explicit(octets(toDer(content))));

/** The key, its certificate and the issuing anchor: PBES2 with AES-256-CBC, under an HMAC-SHA-256. */
export function toPkcs12({ key, certificate }: Identity, issuer: Anchor | undefined, password: string): Buffer {
  if (isOnToken(key.stored)) throw new SekishoError('input-invalid', 'The key is on a token, and cannot be exported.');
  const attributes = set(
    sequence(oid('localKeyId'), set(octets(Buffer.from(certificate.fingerprint, 'hex')))),
    sequence(oid('friendlyName'), set(primitive(asn1.Type.BMPSTRING, certificate.name))),
  );
  const certificateBag = (raw: Buffer, ...rest: Node[]): Node =>
    sequence(oid('certBag'), explicit(sequence(oid('x509Certificate'), explicit(octets(raw)))), ...rest);
  const pkcs8 = asn1.fromDer(createPrivateKey(key.stored).export({ type: 'pkcs8', format: 'der' }).toString('binary'));
  const encryption = { algorithm: 'aes256', count: ITERATIONS, saltSize: 16, prfAlgorithm: 'sha256' } as const;
  const encryptedKey = pki.encryptPrivateKeyInfo(pkcs8, forge.util.encodeUtf8(password), encryption);
  const contents = sequence(
    data(
      sequence(certificateBag(certificate.x509.raw, attributes), ...(issuer ? [certificateBag(issuer.x509.raw)] : [])),
    ),
    data(sequence(sequence(oid('pkcs8ShroudedKeyBag'), explicit(encryptedKey), attributes))),
  );

  const salt = randomBytes(16);
  const macKey = forge.pkcs12.generateKey(
    password,
    forge.util.createBuffer(salt.toString('binary')),
    FOR_MAC,
    ITERATIONS,
    32,
    forge.md.sha256.create(),
  );
  const mac = createHmac('sha256', Buffer.from(macKey.getBytes(), 'binary')).update(toDer(contents)).digest();
  const macData = sequence(
    sequence(sequence(oid('sha256'), primitive(asn1.Type.NULL, '')), octets(mac)),
    octets(salt),
    integer(ITERATIONS),
  );
  return toDer(sequence(integer(3), data(contents), macData));
}
