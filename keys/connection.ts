import { X509Certificate } from 'node:crypto';
import {
  asn1,
  type Asn1Node,
  bytesOf,
  derInteger,
  derOid,
  derTime,
  ecdsaWithSha256,
  extensionsOf,
  primitive,
  sequence,
  signedDer,
  toDer,
} from '../protocol/certificates/asn1.js';
import { BACKDATE_MS, type Identity, UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import { PROFILE_OID_DER } from '../protocol/certificates/profile.js';
import { SekishoError } from '../protocol/errors.js';
import { randomId } from '../protocol/suites.js';
import { type Clock, formatTime } from '../protocol/time.js';
import { isOnToken, makeKey } from './private-key.js';

// Node's TLS cannot sign with a token. So a key on one certifies a key in memory for an hour, and the holder's own certificate
// travels inside that one's, in an extension whose identifier is the profile's with a further ".1".

const LIFE_MS = 3_600_000;
const HOLDER_OID_DER = `${PROFILE_OID_DER}\x01`;

/** What an application gives TLS. */
export function connectionCredentials(identity: Identity, clock: Clock): () => Identity['credentials'] {
  if (!isOnToken(identity.key.stored)) return () => identity.credentials;
  let held: { at: number; credentials: Identity['credentials'] } | undefined;
  return () => {
    if (!held || Math.abs(clock() - held.at - LIFE_MS / 4) > LIFE_MS / 4)
      held = { at: clock(), credentials: certifyConnection(identity, clock()) };
    return held.credentials;
  };
}

function certifyConnection({ key, certificate }: Identity, now: number): Identity['credentials'] {
  const own = makeKey('p256');
  const parsed = (der: Buffer): Asn1Node => asn1.fromDer(der.toString('binary'));
  const tagged = (tag: number, node: Asn1Node): Asn1Node => asn1.create(asn1.Class.CONTEXT_SPECIFIC, tag, true, [node]);
  const holder = toDer(primitive(asn1.Type.OCTETSTRING, certificate.x509.raw.toString('binary')));
  const named = (name: string): Asn1Node =>
    sequence([
      asn1.create(asn1.Class.UNIVERSAL, asn1.Type.SET, true, [
        sequence([derOid('2.5.4.3'), primitive(asn1.Type.UTF8, name)]),
      ]),
    ]);
  const body = sequence([
    tagged(0, derInteger(2n)),
    derInteger(BigInt(`0x${randomId()}`)),
    ecdsaWithSha256(),
    named('holder'),
    sequence([derTime(now - BACKDATE_MS), derTime(now + LIFE_MS)]),
    named('connection'),
    parsed(own.publicKey.export({ type: 'spki', format: 'der' })),
    tagged(
      3,
      sequence([
        sequence([
          primitive(asn1.Type.OID, HOLDER_OID_DER),
          primitive(asn1.Type.OCTETSTRING, holder.toString('binary')),
        ]),
      ]),
    ),
  ]);
  return { key: own.stored, cert: new X509Certificate(signedDer(body, key)).toString() };
}

const behind = new WeakMap<UnverifiedCertificate, UnverifiedCertificate>();

/** The certificate that a connection's stands for: itself, or the one inside it, whose key must have signed it lately. */
export function holderBehind(presented: UnverifiedCertificate, now: number): UnverifiedCertificate {
  const { x509 } = presented;
  if (!behind.has(presented)) {
    const inner = innerOf(x509.raw);
    if (inner && !x509.verify(inner.x509.publicKey))
      throw new SekishoError('certificate-altered', "The connection's certificate is not signed by the one inside it.");
    behind.set(presented, inner ?? presented);
  }
  const holder = behind.get(presented)!;
  if (holder === presented) return holder;
  const [from, to] = [Date.parse(x509.validFrom), Date.parse(x509.validTo)];
  if (from <= now && now < to && to - from <= LIFE_MS + BACKDATE_MS) return holder;
  throw new SekishoError(
    'certificate-expired',
    `The connection's certificate must be live and last an hour at most. It is from ${formatTime(from)} to ${formatTime(to)}, and the clock here says ${formatTime(now)}.`,
  );
}

function innerOf(der: Buffer): UnverifiedCertificate | undefined {
  try {
    const [extension] = extensionsOf(der, HOLDER_OID_DER);
    return extension && UnverifiedCertificate.read(Buffer.from(bytesOf(extension), 'binary'));
  } catch {
    // What is wrong with it is for its verification to say.
    return undefined;
  }
}
