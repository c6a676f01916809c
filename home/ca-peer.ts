import type { Anchor } from '../protocol/certificates/trust.js';
import { SekishoError } from '../protocol/errors.js';
import { type Standing, standingSchema } from '../protocol/messages/standing.js';
import { digest } from '../protocol/suites.js';
import type { Clock } from '../protocol/time.js';
import { Peer } from '../protocol/transport/peer.js';
import type { TrustFolder } from './trust-folder.js';

/** The connection to a party's own CA. */
export function caPeer({ country, ca }: { country: string; ca: string }, trust: TrustFolder, clock: Clock): Peer {
  return new Peer({
    label: `the CA of ${country}`,
    url: ca,
    expect: { role: 'ca', country },
    trust: trust.current,
    clock,
  });
}

/**
 * Downloads what a CA says is its anchor. Nothing can vouch for this connection yet, so the caller must compare the
 * result with a fingerprint that it got by another road.
 */
export async function fetchUnverifiedAnchor(url: string): Promise<string> {
  const peer = new Peer({ label: 'the CA', url, expect: 'anyone' });
  return (await peer.call('/v1/anchor').finally(() => peer.close())).body.toString();
}

/** The connection for a CA's standing. It is not verified: after a change of key, only that standing could verify it. */
export function standingPeer({ country, url }: Anchor): Peer {
  if (url === undefined)
    throw new SekishoError(
      'input-invalid',
      `The address of the CA of ${country} is unknown. Give it with "sekisho trust add --url".`,
    );
  return new Peer({ label: `the CA of ${country}`, url, expect: 'anyone' });
}

/** Undefined where `held` is the tag of the current one. */
export async function fetchStanding(
  peer: Peer,
  held = '',
  signal?: AbortSignal,
): Promise<(Standing & { tag: string }) | undefined> {
  const { body } = await peer.call(`/v1/standing?held=${held}`, { timeout: 2000, signal });
  return body.length === 0 ? undefined : { ...standingSchema.parse(body), tag: digest(body) };
}

/** Asks these countries' CAs whether they have changed keys. One that cannot be asked is passed over. */
export async function catchUpWithCas(trust: TrustFolder, countries: readonly string[]): Promise<void> {
  await Promise.allSettled(
    [...new Set(countries)].map(async (country) => {
      const peer = standingPeer(trust.anchorOf(country)!);
      trust.follow((await fetchStanding(peer).finally(() => peer.close()))!.successions);
    }),
  );
}
