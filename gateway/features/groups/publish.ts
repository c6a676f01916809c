import { isDeepStrictEqual } from 'node:util';
import { type ErrorCode, SekishoError } from '../../../protocol/errors.js';
import {
  type Audience,
  groupMessage,
  keyOfLock,
  type Lock,
  messageContext,
} from '../../../protocol/groups/messages.js';
import { BUILT_IN } from '../../../protocol/groups/policy.js';
import type { Selection } from '../../../protocol/messages/get-data.js';
import { digest, Suite } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import type { Peer } from '../../../protocol/transport/peer.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf } from '../../../runtime/database/engine.js';
import { Pairings } from '../../../runtime/pairings.js';
import type { Lifetime } from '../../../runtime/service.js';
import type { HasDatabase, HasIdentity, HasLog } from '../../database/context.js';
import type { HasEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { type HasEnforcer, recordRefusal } from '../../enforcement/index.js';
import type { HasPolicy } from '../../policy/store.js';
import { type StreamPlace, takeNext } from '../streams/follow.js';
import type { Delivery } from '../streams/timeline.js';
import { nextSequence, placesOf, storeMessage, storePlace, sweepMessages } from './messages.js';
import { fetchGroupParameters, guarded } from './parameters.js';
import { selectionOfStream, type StreamSetting } from './settings.js';
import { type Sharing, type SharingContext, sharingOf, subjectOfAudience } from './sharing.js';

const EVERY_MS = 1000;
/** Refusals that say nothing against the rows, which therefore wait. */
const WAITED_OUT: ErrorCode[] = ['quota-exceeded', 'gateway-on-hold', 'policy-unavailable'];

type Context = SharingContext & HasDatabase & HasEpochs & HasIdentity & HasLog & HasPolicy & HasEnforcer;

interface Taken extends Partial<Delivery<StreamPlace>> {
  audience: Audience;
  sharing?: Sharing;
}

/** Publishes each stream. The work is that of its audiences, however many members those have. Of several replicas, one does it. */
export async function publishStreams(gateway: Context, ca: Peer, lifetime: Lifetime): Promise<void> {
  const pairings = new Pairings();
  lifetime.defer(() => pairings.close());
  await lifetime.repeat("sweeping groups' messages", 60_000, () => sweepMessages(gateway));
  for (const [name, setting] of Object.entries(gateway.config.streams ?? {})) {
    const stream = new Stream(gateway, name, setting, ca, pairings);
    void lifetime.repeat(`publishing ${name}`, EVERY_MS, async () => {
      while (!lifetime.signal.aborted && (await engineOf(gateway.db).leads()) && (await stream.publish()));
    });
  }
}

class Stream {
  readonly #selection: Selection;
  /** Why each audience was last refused, so that a refusal is logged when it begins. */
  readonly #refusals = new Map<string, string>();

  constructor(
    private readonly gateway: Context,
    private readonly name: string,
    setting: StreamSetting,
    private readonly ca: Peer,
    private readonly pairings: Pairings,
  ) {
    this.#selection = selectionOfStream(setting);
  }

  /** Returns whether more is waiting. A place moves in the transaction that stores its message, so a crash loses none. */
  async publish(): Promise<boolean> {
    const { db, epochs } = this.gateway;
    const loadIn = async (on: GatewayDatabase): Promise<string> => (await epochs.read(on))(this.#selection.dataId).load;
    const load = await loadIn(db);
    const setting = digest(JSON.stringify(this.#selection));
    const places = await placesOf(db, this.name, setting);
    const taken: Taken[] = [];
    for (const audience of (await fetchGroupParameters(this.ca)).audiences)
      taken.push(await this.#take(audience, places(audience)));
    // Audiences that may have the same rows under the same policy share one ciphertext.
    const alike = new Map<string, Taken[]>();
    for (const one of taken.filter(({ page }) => page?.rows.length)) {
      const key = digest(JSON.stringify([one.sharing!.policy, one.page!.fields, one.page!.rows, one.page!.unreadable]));
      alike.set(key, [...(alike.get(key) ?? []), one]);
    }
    const locked = await this.#lock([...alike.values()]);
    const moved = taken.filter(({ audience, place }) => JSON.stringify(place) !== JSON.stringify(places(audience)));
    if (moved.length + locked.length > 0)
      await write(db, async (tx) => {
        // An erasure since the rows were read has found no message to delete. They are read again next time.
        if ((await loadIn(tx)) !== load) return;
        for (const { audience, place } of moved) await storePlace(tx, this.name, audience, setting, place);
        for (const one of locked) await this.#store(tx, one);
      });
    return taken.some(({ page }) => page?.more);
  }

  /** An audience that is refused loses its place, so that it never gets what came meanwhile. */
  async #take(audience: Audience, place: StreamPlace | undefined): Promise<Taken> {
    const { gateway } = this;
    const { dataId } = this.#selection;
    const key = `${audience.country} ${audience.type}`;
    try {
      const inForce = await gateway.policies.inForce();
      const sharing = sharingOf(gateway, inForce.policy, this.name, audience, gateway.clock());
      const delivery = await takeNext(
        gateway,
        { endpoint: 'group', principal: sharing.principal, ifEmpty: 'skip' },
        this.#selection,
        place,
      );
      this.#refusals.delete(key);
      // The sharing rule must be of the same version as the rules that chose the rows.
      return isDeepStrictEqual(inForce.versions, (await gateway.policies.inForce()).versions)
        ? { audience, sharing, ...delivery }
        : { audience, place };
    } catch (error) {
      if (!(error instanceof SekishoError) || error.kind === 'unreachable') throw error;
      if (this.#refusals.get(key) !== error.message) {
        gateway.log.warn(
          { type: audience.type, code: error.code },
          `${this.name} is not published for ${key}: ${error.kind === 'refused' ? error.message : 'its settings or sharing rules do not fit'}`,
        );
        await recordRefusal(
          gateway.enforcer,
          'group',
          { holder: subjectOfAudience(this.name, audience), dataId },
          error,
        );
      }
      this.#refusals.set(key, error.message);
      return { audience, place: WAITED_OUT.includes(error.code) ? place : undefined };
    }
  }

  async #lock(groups: Taken[][]): Promise<{ members: Taken[]; lock: Lock; key: Buffer }[]> {
    if (groups.length === 0) return [];
    const { suite } = await this.gateway.policies.inForce();
    // Again, since reading may have taken seconds.
    const { publicKey, epoch } = await fetchGroupParameters(this.ca);
    const locked = [];
    for (const members of groups) {
      const audiences = members.map(({ audience }) => BUILT_IN.audience(audience.country, audience.type));
      const policy = guarded(members[0]!.sharing!.policy, audiences, epoch, this.#selection.dataId);
      const { capsule, secret } = await this.pairings.run('encapsulate', publicKey, policy);
      locked.push({
        members,
        lock: { at: formatTime(this.gateway.clock()), epoch, policy, capsule, suite },
        key: keyOfLock(new Suite(suite), secret),
      });
    }
    return locked;
  }

  async #store(
    tx: GatewayDatabase,
    { members, lock, key }: { members: Taken[]; lock: Lock; key: Buffer },
  ): Promise<void> {
    const { name: stream, gateway } = this;
    const { dataId } = this.#selection;
    const { fields, rows, unreadable } = members[0]!.page!;
    const sequence = await nextSequence(tx, gateway.clock());
    const page = new Suite(lock.suite).seal(
      key,
      messageContext(stream, sequence),
      Buffer.from(JSON.stringify({ fields, rows, next: null, unreadable })),
    );
    const identity = gateway.identity();
    const message = groupMessage.sign(
      { ...lock, stream, dataId, sequence, page: page.toString('base64url') },
      identity.key,
      identity.certificate,
    );
    await storeMessage(
      tx,
      { stream, dataId, sequence, message },
      members.map(({ audience, sharing }) => ({ ...audience, ...sharing! })),
    );
  }
}
