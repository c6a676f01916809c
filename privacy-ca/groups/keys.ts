import { LRUCache } from 'lru-cache';
import { TrustFolder } from '../../home/trust-folder.js';
import { UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import {
  type FamePublicKey,
  groupKeyRequest,
  type GroupParameters,
  type MemberKey,
} from '../../protocol/groups/messages.js';
import { BUILT_IN } from '../../protocol/groups/policy.js';
import { encryptTo } from '../../protocol/messages/encrypt.js';
import { digest } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import { Pairings } from '../../runtime/pairings.js';
import { RateLimits } from '../../runtime/rate-limits.js';
import { Revocations } from '../../runtime/revocations.js';
import type { Lifetime } from '../../runtime/service.js';
import { beginEpoch, currentEpoch } from '../group-epochs.js';
import { ownHolder, recent } from '../holders.js';
import type { Authority } from '../home.js';
import { lastRestore } from '../restores.js';
import { seedOf } from '../secrets.js';
import { findMember } from './members.js';

const GRACE_MS = 10 * 60_000;
/** Anyone may ask for the parameters, and that should not have other countries' CAs asked each time. */
const ABROAD_EVERY_MS = 1000;
const KEYS_A_SECOND = 5;

/** The CA as attribute authority, while it is served. */
export class GroupKeys {
  readonly #pairings = new Pairings();
  readonly #revocations: Revocations;
  readonly #rates: RateLimits;
  /** By epoch: whether every key holder abroad still has a certificate that stands. */
  readonly #abroad = new LRUCache<number, Promise<boolean>, Authority>({
    max: 1,
    ttl: ABROAD_EVERY_MS,
    memoMethod: (_epoch, _stale, { context }) => this.#allStandAbroad(context),
  });
  readonly #presented = new LRUCache<string, UnverifiedCertificate, string>({
    max: 100_000,
    memoMethod: (_fingerprint, _stale, { context: pem }) => UnverifiedCertificate.read(pem),
  });
  readonly #publicKeys = new LRUCache<string, FamePublicKey>({ max: 1 });

  constructor({ home, config, db, clock }: Authority) {
    const holder = `The CA of ${config.country}`;
    this.#revocations = new Revocations({ holder, db, trust: new TrustFolder(home, holder), clock, graceMs: GRACE_MS });
    this.#rates = new RateLimits(holder, KEYS_A_SECOND);
  }

  start(lifetime: Lifetime): Promise<void> {
    lifetime.defer(() => this.#pairings.close());
    return this.#revocations.open(lifetime);
  }

  /** A new epoch begins first, if a key of this one is with a certificate that no longer stands. */
  async parameters(authority: Authority): Promise<GroupParameters> {
    const { db, clock } = authority;
    const before = await currentEpoch(db);
    const lapsed = await db
      .selectFrom('group_holders as holder')
      .leftJoin('requests', 'requests.serial', 'holder.serial')
      .select('holder.name')
      .where((eb) => eb.or([eb('holder.not_after', '<=', clock()), eb('requests.revoked_at', '<=', clock())]))
      .executeTakeFirst();
    if (lapsed || !(await this.#abroad.memo(before, { context: authority })))
      await write(db, async (tx) => ((await currentEpoch(tx)) === before ? beginEpoch(tx, clock()) : undefined));
    const seed = await seedOf(authority, 'groups');
    let publicKey = this.#publicKeys.get(digest(seed));
    if (!publicKey) this.#publicKeys.set(digest(seed), (publicKey = await this.#pairings.run('publicKeyOf', seed)));
    return {
      publicKey,
      epoch: await currentEpoch(db),
      audiences: await db
        .selectFrom('group_members')
        .select(['country', 'type'])
        .distinct()
        .orderBy('country')
        .orderBy('type')
        .execute(),
    };
  }

  /** A member's key, encrypted to its certificate. A member may have one for an earlier epoch too, with today's attributes. */
  async issue(authority: Authority, jws: string): Promise<string> {
    const { db, config, clock } = authority;
    const presented = groupKeyRequest.signerOf(jws);
    const isOwn = presented.claims().country === config.country;
    const holder = await (isOwn
      ? ownHolder(authority, presented, 'application')
      : this.#revocations.verifyCaller(presented));
    const request = recent(groupKeyRequest.verify(jws, holder.publicKey), clock());
    this.#rates.take(holder.label);
    if (!isOwn) await this.#revocations.refresh([holder.country]).then(() => this.#revocations.verifyCaller(presented));
    const refuse = (reason: string): SekishoError =>
      new SekishoError('attributes-short', `The CA of ${config.country} ${reason}.`);
    if (request.country !== config.country) throw refuse(`is not that of ${request.country}`);
    if ((await lastRestore(db))?.resumed === 0)
      throw refuse('was restored from a backup, and gives no key until "sekisho ca resume"');
    const { name, country, type, fingerprint, serial, pem, notAfter, profile } = holder;
    const { epoch, attributes } = await write(db, async (tx) => {
      const member = await findMember(tx, holder);
      if (member?.type !== type)
        throw refuse(`has granted ${holder.label} no attribute. Its operator can, with "sekisho group key"`);
      const current = await currentEpoch(tx);
      const wanted = request.epoch ?? current;
      if (wanted > current) throw refuse(`has not begun the epoch ${wanted}`);
      if (wanted === current)
        await tx
          .insertInto('group_holders')
          .values({ fingerprint, name, country, serial, certificate: pem, not_after: notAfter })
          .onConflict((conflict) => conflict.doNothing())
          .execute();
      return { epoch: wanted, attributes: member.attributes };
    });
    const builtIn = [
      BUILT_IN.epoch(epoch),
      BUILT_IN.audience(country),
      BUILT_IN.audience(country, type),
      ...(profile.data[config.country] ?? []).map(BUILT_IN.data),
    ];
    const key = await this.#pairings.run('memberKeyOf', await seedOf(authority, 'groups'), [...attributes, ...builtIn]);
    return encryptTo(holder.publicKey, JSON.stringify({ epoch, attributes, key } satisfies MemberKey));
  }

  async #allStandAbroad({ db, config }: Authority): Promise<boolean> {
    const holders = await db.selectFrom('group_holders').selectAll().where('country', '!=', config.country).execute();
    await this.#revocations.refresh(holders.map(({ country }) => country));
    const verdicts = await Promise.allSettled(
      holders.map(({ fingerprint, certificate }) =>
        this.#revocations.verifyCaller(this.#presented.memo(fingerprint, { context: certificate })),
      ),
    );
    return verdicts.every(({ status }) => status === 'fulfilled');
  }
}
