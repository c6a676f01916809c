import { X509Certificate } from 'node:crypto';
import { using } from '../../cli/homes.js';
import { makeKey, openKey } from '../../keys/private-key.js';
import { openAuthority } from '../../privacy-ca/home.js';
import { createAnchor, signCertificate } from '../../privacy-ca/issuer.js';
import { UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { readAnchor } from '../../protocol/certificates/trust.js';
import { DAY, type World } from './world.js';

const PROFILE = {
  role: 'application',
  country: 'JP',
  type: 'research',
  addresses: ['127.0.0.1'],
  data: { GB: ['steps'] },
};

/** An identity that no CA would issue by its own rules. `by` is a country's CA, or null for one that nobody trusts. */
export async function forgeIdentity(
  world: World,
  { by = 'JP' as string | null, name = 'forged', from = world.now, until = world.now + DAY, ...profile } = {},
) {
  const { stored: pem, publicKey } = makeKey('p256');
  const subject: any = { name, publicKey, profile: { ...PROFILE, ...profile }, hosts: [] };
  const issued =
    by === null
      ? await signCertificate(await strangerCa(world), subject, from, until)
      : await using(openAuthority(world.home(by), world.clock), (authority) =>
          signCertificate(authority, subject, from, until),
        );
  return identityOf(pem, issued.pem);
}

/** The same identity with one byte of its certificate changed: its type is now "Research". */
export function altered({ credentials }) {
  const der = Buffer.from(new X509Certificate(credentials.cert).raw);
  der[der.indexOf('research')] ^= 0x20;
  return identityOf(credentials.key, new X509Certificate(der).toString());
}

export async function strangerCa(world: World, country = 'JP') {
  const key = makeKey('p256');
  return {
    key,
    anchor: readAnchor(
      await createAnchor(
        key,
        { name: `${country} privacy CA`, country, url: world.party(country).url },
        world.now,
        world.now + 30 * DAY,
      ),
      country,
    ),
  };
}

function identityOf(key: string, cert: string) {
  const presented = UnverifiedCertificate.read(cert);
  return { key: openKey(key), certificate: presented.claims(), presented, credentials: { key, cert } };
}
