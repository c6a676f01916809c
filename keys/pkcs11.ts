import { createDecipheriv, createHash, createPublicKey, type JsonWebKey, randomBytes } from 'node:crypto';
import { kindOf, type PrivateKey } from '../protocol/certificates/keys.js';
import { frame } from '../protocol/frame.js';
import { CK, type Cryptoki, onToken, type Template, tokenError } from './pkcs11-session.js';
import { parseKeyUri } from './pkcs11-uri.js';
/** The curve's identifier in DER. */
const P256 = Buffer.from('06082a8648ce3d030107', 'hex');
/** By which pkcs11js knows the parameters of ECDH. */
const ECDH_PARAMETERS = 6;

/** A P-256 key that was made on a token, and has never been able to leave it. */
export function openTokenKey(text: string, mayMake = false): PrivateKey {
  const uri = parseKeyUri(text);
  const find = (cryptoki: Cryptoki, session: Buffer, kind: number): Buffer[] => {
    cryptoki.C_FindObjectsInit(session, [
      { type: CK.A.CLASS, value: kind },
      { type: CK.A.LABEL, value: uri.object },
    ]);
    const found = cryptoki.C_FindObjects(session, 2);
    cryptoki.C_FindObjectsFinal(session);
    return found;
  };
  const one = (cryptoki: Cryptoki, session: Buffer, kind: number = CK.O.PRIVATE_KEY): Buffer => {
    const [object, second] = find(cryptoki, session, kind);
    if (!object || second)
      throw tokenError(uri, `The token has ${second ? 'several key pairs' : 'no key pair'} of this name.`);
    return object;
  };
  const point = onToken(uri, (cryptoki, session) => {
    if (mayMake && find(cryptoki, session, CK.O.PRIVATE_KEY).length === 0) generate(cryptoki, session, uri.object);
    const read = (object: Buffer, type: number): Buffer =>
      cryptoki.C_GetAttributeValue(session, object, [{ type }])[0]!.value;
    if (read(one(cryptoki, session), CK.A.NEVER_EXTRACTABLE)[0] !== 1)
      throw tokenError(uri, 'This key was not made on the token, or can be taken off it. Name a new object.');
    const publicHalf = one(cryptoki, session, CK.O.PUBLIC_KEY);
    if (!read(publicHalf, CK.A.EC_PARAMS).equals(P256)) throw tokenError(uri, 'A key on a token must be P-256.');
    return read(publicHalf, CK.A.EC_POINT).subarray(-64);
  });
  const agree = (publicData: Buffer): Buffer =>
    onToken(uri, (cryptoki, session) => {
      const mechanism = {
        mechanism: CK.M.ECDH1_DERIVE,
        parameter: { type: ECDH_PARAMETERS, kdf: CK.D.NULL, publicData },
      };
      const secret = cryptoki.C_DeriveKey(
        session,
        mechanism,
        one(cryptoki, session),
        templateOf({
          CLASS: CK.O.SECRET_KEY,
          KEY_TYPE: CK.K.GENERIC_SECRET,
          VALUE_LEN: 32,
          TOKEN: false,
          SENSITIVE: false,
          EXTRACTABLE: true,
        }),
      );
      const { value } = cryptoki.C_GetAttributeValue(session, secret, [{ type: CK.A.VALUE }])[0]!;
      cryptoki.C_DestroyObject(session, secret);
      return value;
    });
  return {
    publicKey: createPublicKey({
      key: { kty: 'EC', crv: 'P-256', x: point.toString('base64url', 0, 32), y: point.toString('base64url', 32) },
      format: 'jwk',
    }),
    stored: `${text}\n`,
    sign: (data) =>
      onToken(uri, (cryptoki, session) => {
        cryptoki.C_SignInit(session, { mechanism: CK.M.ECDSA }, one(cryptoki, session));
        return cryptoki.C_Sign(session, createHash('sha256').update(data).digest(), Buffer.alloc(64));
      }),
    decrypt: (jwe) => Promise.resolve().then(() => openJwe(jwe, agree)),
  };
}

function generate(cryptoki: Cryptoki, session: Buffer, label: string): void {
  const both = { TOKEN: true, LABEL: label, ID: randomBytes(16) };
  const secret = { PRIVATE: true, SENSITIVE: true, EXTRACTABLE: false, SIGN: true, DERIVE: true };
  cryptoki.C_GenerateKeyPair(
    session,
    { mechanism: CK.M.EC_KEY_PAIR_GEN },
    templateOf({ ...both, EC_PARAMS: P256 }),
    templateOf({ ...both, ...secret }),
  );
}

function templateOf(attributes: Partial<Record<keyof typeof CK.A, Template[0]['value']>>): Template {
  return Object.entries(attributes).map(([name, value]) => ({ type: CK.A[name as keyof typeof CK.A], value }));
}

/** ECDH-ES with A256GCM (RFC 7518, section 4.6). jose can do it only with a key that it holds. */
function openJwe(jwe: string, agree: (point: Buffer) => Buffer): string {
  const [header = '', , ...rest] = jwe.split('.');
  const [iv, ciphertext, tag] = rest.map((part) => Buffer.from(part, 'base64url')) as [Buffer, Buffer, Buffer];
  const { alg, enc, epk } = JSON.parse(Buffer.from(header, 'base64url').toString()) as {
    alg: string;
    enc: string;
    epk: JsonWebKey;
  };
  // Importing the point is the check that it lies on the curve, which a token may not make.
  const theirs = createPublicKey({ key: epk, format: 'jwk' });
  if (alg !== 'ECDH-ES' || enc !== 'A256GCM' || kindOf(theirs) !== 'p256')
    throw new Error('The message is not encrypted as it must be.');
  const shared = agree(theirs.export({ type: 'spki', format: 'der' }).subarray(-65));
  const key = createHash('sha256')
    .update(Buffer.of(0, 0, 0, 1))
    .update(shared)
    .update(frame(enc, '', ''))
    .update(Buffer.of(0, 0, 1, 0))
    .digest();
  const decipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: 16 })
    .setAAD(Buffer.from(header))
    .setAuthTag(tag);
  return Buffer.concat([decipher.update(ciphertext), decipher.final()]).toString();
}
