import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { quote, SekishoError } from '../../protocol/errors.js';
import { closed, FLAG, listOf, mapOf, Schema, TEXT, TIME } from '../../protocol/input/schema.js';
import type { DirectoryEntry } from '../../protocol/messages/directory.js';
import { lookUp } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';
import type { Access, AccessKeeper } from '../access.js';
import type { Feed } from '../feed.js';
import type { Delivery, SubscribeOptions } from '../results.js';
import { VIA } from '../via.js';
import { ownFeed } from './own-feed.js';

const TEXTS = listOf(TEXT);
// A misspelt option must not pass for "no filter".
const optionsSchema = new Schema<SubscribeOptions>(
  'subscription',
  closed(
    {},
    {
      where: TEXTS,
      owners: TEXTS,
      fields: TEXTS,
      from: { ...TEXTS, type: ['string', 'array'] },
      via: VIA,
      window: TEXT,
      field: TEXT,
      by: TEXTS,
      group: FLAG,
      cursor: TEXT,
      since: TIME,
      interval: { type: 'number', minimum: 10 },
      signal: {},
      onTrouble: {},
    },
  ),
);

/** `since` is where a gateway that has not answered yet begins. */
interface Places {
  of: string;
  since: string;
  at: Record<string, string>;
}

const placesSchema = new Schema<Places>('cursor', closed({ of: TEXT, since: TIME, at: mapOf(TEXT, TEXT) }));

/** The directory is asked again this often, and the certificate renewed if it is due. */
const ACCESS_MS = 60_000;

type Outcome = { gateway: DirectoryEntry } & ({ error: unknown } | Awaited<ReturnType<Feed['next']>>);

/** Asks each gateway by itself, so that one that is down does not hold up the others. Nothing is asked while the caller is busy with its last. */
export async function* subscribe(
  keeper: AccessKeeper,
  name: string,
  options: SubscribeOptions,
): AsyncGenerator<Delivery> {
  const {
    cursor,
    since,
    interval = 1000,
    signal: given,
    onTrouble,
    group,
  } = optionsSchema.check(options, 'query-invalid');
  const feed = group ? (await import('../groups/feed.js')).groupFeed(name, options) : ownFeed(name, options);
  const accesses = new LRUCache<'access', Promise<Access>>({ max: 1, ttl: ACCESS_MS, memoMethod: () => keeper.get() });
  const access = (): Promise<Access> => accesses.memo('access');
  const of = `${group ? 'group' : 'data'} ${name}`;
  const places =
    cursor === undefined
      ? { of, since: since ?? formatTime((await access()).session.clock()), at: {} }
      : placesSchema.parse(Buffer.from(cursor, 'base64url'), 'cursor-invalid');
  if (places.of !== of) throw new SekishoError('cursor-invalid', `The cursor is that of ${quote(places.of)}.`);
  const leaving = new AbortController();
  const { signal } = leaving;
  const leave = (): void => leaving.abort();
  const underWay = new Set<string>();
  const ask = async (gateway: DirectoryEntry, pauseMs: number, fromNow = false): Promise<Outcome> => {
    try {
      await sleep(pauseMs, undefined, { signal });
      const start = {
        place: lookUp(places.at, gateway.name),
        since: fromNow ? undefined : places.since,
        underWay: underWay.has(gateway.name),
      };
      return { gateway, ...(await feed.next(await access(), gateway, start, signal)) };
    } catch (error) {
      return { gateway, error };
    }
  };
  setMaxListeners(0, signal);
  given?.addEventListener('abort', leave);
  try {
    const gateways = await feed.gateways(await access());
    const asking = new Map(gateways.map((gateway) => [gateway, ask(gateway, 0, (cursor ?? since) === undefined)]));
    while (!given?.aborted) {
      const outcome = await Promise.race(asking.values());
      const { gateway } = outcome;
      if (signal.aborted) return;
      if ('error' in outcome) {
        if (!willPass(outcome.error)) throw outcome.error;
        onTrouble?.(outcome.error);
        accesses.clear();
      } else {
        const isFirst = lookUp(places.at, gateway.name) === undefined;
        places.at[gateway.name] = outcome.place;
        underWay.add(gateway.name);
        const { rows, unreadable } = outcome;
        if (isFirst || rows.length > 0 || unreadable)
          yield {
            rows,
            cursor: Buffer.from(JSON.stringify(places)).toString('base64url'),
            ...(unreadable && { unreadable }),
          };
      }
      // To the back, so that a busy gateway does not keep the others waiting.
      asking.delete(gateway);
      asking.set(gateway, ask(gateway, 'more' in outcome && outcome.more ? 0 : interval));
    }
  } finally {
    given?.removeEventListener('abort', leave);
    leave();
  }
}

function willPass(error: unknown): error is SekishoError {
  return (
    error instanceof SekishoError &&
    error.code !== 'cursor-stale' &&
    (error.kind === 'unreachable' ||
      ['replay', 'revocation-unknown', 'policy-unavailable', 'gateway-on-hold'].includes(error.code))
  );
}
