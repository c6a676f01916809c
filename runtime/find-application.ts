import { standingPeer } from '../home/ca-peer.js';
import type { TrustFolder } from '../home/trust-folder.js';
import { UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import { codeOf, messageOf, quote, SekishoError } from '../protocol/errors.js';

const PATIENCE_MS = 3000;

/** An application's certificate, from its own CA. Without a country every trusted CA must answer, since a name may be in two. */
export async function findApplication(
  { config, trust }: { config: { name: string }; trust: TrustFolder },
  { name, country }: { name: string; country?: string },
): Promise<UnverifiedCertificate> {
  const countries = [...new Set(trust.current().anchors.map((anchor) => anchor.country))].filter(
    (one) => one === (country ?? one),
  );
  const ask = async (where: string): Promise<UnverifiedCertificate[]> => {
    const peer = standingPeer(trust.anchorOf(where)!);
    try {
      const presented = UnverifiedCertificate.read(
        (await peer.call(`/v1/applications/${encodeURIComponent(name)}`, { timeout: PATIENCE_MS })).body,
      );
      const claims = presented.claims();
      if (claims.name !== name || claims.country !== where)
        throw new SekishoError('peer-untrusted', `The CA of ${where} answered with another's certificate.`);
      return [presented];
    } catch (error) {
      if (codeOf(error) === 'not-found') return [];
      if (country !== undefined) throw error;
      throw new SekishoError(
        'peer-unreachable',
        `${messageOf(error)} Give the application's country, so that only its CA is asked.`,
      );
    } finally {
      peer.close();
    }
  };
  const [found, second] = (await Promise.all(countries.map(ask))).flat();
  if (!found)
    throw new SekishoError(
      'certificate-untrusted',
      `No CA that ${config.name} trusts has certified an application ${quote(name)}${country ? ` in ${country}` : ''}.`,
    );
  if (second)
    throw new SekishoError(
      'query-invalid',
      `There is an application ${quote(name)} in ${found.claims().country} and in ${second.claims().country}. Give its country.`,
    );
  return found;
}
