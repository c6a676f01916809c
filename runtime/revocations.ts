import type { Kysely } from 'kysely';
import { fetchStanding, standingPeer } from '../home/ca-peer.js';
import type { TrustFolder } from '../home/trust-folder.js';
import type { Certificate, UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import { readRevocationList, type RevocationList } from '../protocol/certificates/crl.js';
import { type Anchor, partyKey, revocationKey } from '../protocol/certificates/trust.js';
import { SekishoError } from '../protocol/errors.js';
import { signedBars } from '../protocol/messages/standing.js';
import { type Clock, formatTime } from '../protocol/time.js';
import type { Peer } from '../protocol/transport/peer.js';
import { inBatches } from './database/batches.js';
import { write } from './database/database.js';
import { engineOf } from './database/engine.js';
import type { Lifetime } from './service.js';

const ASK_EVERY_MS = 500;

/** Kept alike by every server. `anchor` is a fingerprint. */
export interface RevocationTables {
  revocation_lists: { anchor: string; signed_at: number };
  revocations: { anchor: string; serial: string; revoked_at: number };
}

interface Follower {
  peer: Peer;
  url?: string;
  tag?: string;
  asking?: Promise<void>;
  /** Why the last attempt failed, as callers may be told. */
  failure?: string;
}

export interface RevocationOptions {
  /** How messages name this party. */
  holder: string;
  db: { readonly isTransaction: boolean };
  trust: TrustFolder;
  clock: Clock;
  graceMs: number;
}

/**
 * Follows the revocation list and the changes of key of every trusted CA. What was once revoked stays so, which makes an
 * old list, or a CA that was restored from a backup, harmless.
 */
export class Revocations {
  readonly #db: Kysely<RevocationTables>;
  readonly #revoked = new Map<string, number>();
  readonly #unstored = new Map<string, RevocationTables['revocations']>();
  readonly #signedAt = new Map<string, number>();
  readonly #followers = new Map<string, Follower>();
  #signal: AbortSignal | undefined;

  constructor(private readonly options: RevocationOptions) {
    this.#db = options.db as Kysely<RevocationTables>;
  }

  /** Rises with each revocation. */
  get count(): number {
    return this.#revoked.size;
  }

  states(): { country: string; signedAt?: number; failure?: string }[] {
    return this.options.trust
      .current()
      .anchors.filter(({ supersededAt }) => supersededAt === undefined)
      .map(({ country, fingerprint }) => ({
        country,
        signedAt: this.#signedAt.get(fingerprint),
        failure: this.#followers.get(country)?.failure,
      }));
  }

  /** For a party that does not follow the lists all the time, but calls `refresh` when it needs them. */
  async open(lifetime: Lifetime): Promise<void> {
    await this.#readStored();
    for (const { anchor, signed_at } of await this.#db.selectFrom('revocation_lists').selectAll().execute())
      this.#signedAt.set(anchor, signed_at);
    this.options.trust.setRevoked(this.#revoked);
    this.#signal = lifetime.signal;
    lifetime.defer(() => this.#followers.forEach(({ peer }) => peer.close()));
  }

  /** A CA that does not answer has its grace. */
  async refresh(countries: readonly string[]): Promise<void> {
    await Promise.allSettled([...new Set(countries)].map((country) => this.#ask(country)));
  }

  /** Resolves once every CA has been tried. */
  async start(lifetime: Lifetime): Promise<void> {
    const { trust } = this.options;
    await this.open(lifetime);
    // Another replica may reach a CA that this one cannot.
    if (engineOf(this.#db).name === 'postgres')
      await lifetime.repeat('reading revocations', 2 * ASK_EVERY_MS, () => this.#readStored());

    // Each CA has a loop of its own, so that one that is silent does not hold up the others.
    const followed = new Set<string>();
    await lifetime.repeat('reading the anchors', ASK_EVERY_MS, () => {
      const countries = new Set(trust.current().anchors.map(({ country }) => country));
      return Promise.all(
        [...countries]
          .filter((country) => !followed.has(country) && followed.add(country))
          .map((country) => lifetime.repeat(`following the CA of ${country}`, ASK_EVERY_MS, () => this.#ask(country))),
      );
    });
  }

  /** The certificate of an application, a device, or a platform that acts for an application, once it verifies and its CA's list is recent enough to show that it stands. */
  async verifyCaller(
    presented: UnverifiedCertificate,
    role: 'application' | 'platform' | 'device' = 'application',
  ): Promise<Certificate> {
    const { trust, clock, graceMs, holder } = this.options;
    const verify = (): Certificate => trust.current().verify(presented, { role }, clock());
    const certificate = verify();
    const { fingerprint, country } = trust.current().issuerOf(presented);
    const isRecent = (): boolean => clock() - (this.#signedAt.get(fingerprint) ?? -Infinity) <= graceMs;
    if (isRecent()) return certificate;

    // Unless the CA is known to be down, ask now; twice, since the first question may have been on its way already.
    if (!this.#followers.get(country)?.failure)
      await this.#ask(country)
        .then(() => (isRecent() ? undefined : this.#ask(country)))
        .catch(() => undefined);
    if (isRecent()) return verify();

    const signedAt = this.#signedAt.get(fingerprint);
    const held =
      signedAt === undefined
        ? `It has no revocation list from the CA of ${country}.`
        : `Its revocation list from the CA of ${country} was signed at ${formatTime(signedAt)}, ${Math.floor((clock() - signedAt) / 1000)} s ago by its clock, and the grace is ${graceMs / 1000} s.`;
    const cause = this.#followers.get(country)?.failure ?? 'Check both clocks.';
    throw new SekishoError(
      'revocation-unknown',
      `${holder} cannot tell whether ${certificate.label} is revoked. ${held} ${cause}`,
    );
  }

  async #readStored(): Promise<void> {
    const news = (await this.#db.selectFrom('revocations').selectAll().execute()).filter(
      ({ anchor, serial, revoked_at }) => revoked_at > (this.#revoked.get(revocationKey(anchor, serial)) ?? -Infinity),
    );
    for (const { anchor, serial, revoked_at } of news) this.#revoked.set(revocationKey(anchor, serial), revoked_at);
    if (news.length > 0) this.options.trust.setRevoked(this.#revoked);
  }

  async #ask(country: string): Promise<void> {
    const anchor = this.options.trust.anchorOf(country);
    if (!anchor) return;
    let follower = this.#followers.get(country);
    if (!follower || follower.url !== anchor.url) {
      follower?.peer.close();
      this.#followers.set(country, (follower = { peer: standingPeer(anchor), url: anchor.url }));
    }
    return (follower.asking ??= this.#fetch(country, follower));
  }

  async #fetch(country: string, follower: Follower): Promise<void> {
    const { trust } = this.options;
    try {
      const standing = await fetchStanding(follower.peer, follower.tag, this.#signal);
      if (standing) {
        trust.follow(standing.successions);
        for (const anchor of trust.current().anchors.filter((one) => one.country === country)) {
          const list = standing.lists[anchor.fingerprint];
          if (list !== undefined)
            await this.#take(
              anchor,
              readRevocationList(Buffer.from(list, 'base64'), anchor),
              standing.bars?.[anchor.fingerprint],
            );
          else if (anchor.supersededAt === undefined)
            throw new SekishoError(
              'peer-untrusted',
              `The CA at ${anchor.url} has no list for the anchor that is pinned to ${country}.`,
            );
        }
        follower.tag = standing.tag;
      }
      follower.failure = undefined;
    } catch (error) {
      follower.failure =
        error instanceof SekishoError && error.kind !== 'invalid' ? error.message : 'Its log says why.';
      throw error;
    } finally {
      follower.asking = undefined;
    }
  }

  /** A list holds from memory at once, whether or not it can be stored. */
  async #take(
    { fingerprint: anchor, x509 }: Anchor,
    { thisUpdate, revoked }: RevocationList,
    signed: string | undefined,
  ): Promise<void> {
    const { trust, clock } = this.options;
    const bars = signed === undefined ? undefined : signedBars.verify(signed, x509.publicKey);
    const barred = bars?.parties.map((party) => ({ serial: partyKey(party), at: Date.parse(bars.issuedBefore) })) ?? [];
    const news = [...revoked, ...barred].filter(
      ({ serial, at }) => at > (this.#revoked.get(revocationKey(anchor, serial)) ?? -Infinity),
    );
    for (const { serial, at } of news) {
      this.#revoked.set(revocationKey(anchor, serial), at);
      this.#unstored.set(revocationKey(anchor, serial), { anchor, serial, revoked_at: at });
    }
    if (news.length > 0) trust.setRevoked(this.#revoked);
    const signedAt = Math.min(Math.max(thisUpdate, this.#signedAt.get(anchor) ?? 0), clock());
    this.#signedAt.set(anchor, signedAt);

    const unstored = [...this.#unstored];
    await write(this.#db, async (tx) => {
      for (const batch of inBatches(unstored, 1000)) {
        await tx
          .insertInto('revocations')
          .values(batch.map(([, row]) => row))
          .onConflict((conflict) =>
            conflict.columns(['anchor', 'serial']).doUpdateSet((eb) => ({ revoked_at: eb.ref('excluded.revoked_at') })),
          )
          .execute();
      }
      await tx
        .insertInto('revocation_lists')
        .values({ anchor, signed_at: signedAt })
        .onConflict((conflict) => conflict.column('anchor').doUpdateSet({ signed_at: signedAt }))
        .execute();
    });
    for (const [key] of unstored) this.#unstored.delete(key);
  }
}
