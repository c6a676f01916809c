import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Span } from '../../protocol/merkle.js';
import { formatTime } from '../../protocol/time.js';
import type { GatewayDatabase } from '../database/schema.js';
import { catchUpIndex } from './indexing.js';
import { archivedUntil, joinedSpans, readLog, type StoredEntry } from './log.js';
import type { RecipientKey } from './movements.js';
import { type Received, receivedAbout } from './owner-index.js';
import { holds, unpackSet } from './owners/number-sets.js';
import { OwnerNumbers } from './owners/numbers.js';
import { namesSets, SET_MARK, setsIn } from './owners/sets.js';
import { quarterOf, talliesBetween } from './tallies.js';

/** How the log names one owner. Release 1 may have used the pseudonym of another spelling of their id. */
export interface OwnerInLog {
  pseudonym: string;
  former: string[];
}

export interface Recipient extends RecipientKey {
  /** Where they went only into statistics, or a count. */
  aggregated?: true;
  /** Those that were sealed. */
  pages: number;
  /** How often the platform says that it served one of them from its cache. */
  cacheHits?: number;
  /** Of those pages, prefetched ones included, and of those hits. */
  first: string;
  last: string;
  /** The same without the pages that were only prefetched. */
  received?: { first: string; last: string };
}

/** From the index, so it takes as long for any log, and covers archived entries too. The earliest comes first. */
export async function recipientsOf(db: GatewayDatabase, owner: OwnerInLog): Promise<Recipient[]> {
  const groups = new Map<string, [RecipientKey, Received][]>();
  for (const part of await indexOf(db, await numbersOf(db, owner))) {
    const [{ application, country, type, dataId, emergency, how }] = part;
    const name = JSON.stringify([application, country, type, dataId, emergency, how === 'statistics']);
    groups.set(name, [...(groups.get(name) ?? []), part]);
  }
  return [...groups.values()].map(recipientOf).sort((a, b) => Date.parse(a.first) - Date.parse(b.first));
}

/** That rows may have been received is not worth saying where some were. */
function recipientOf(parts: [RecipientKey, Received][]): Recipient {
  const [{ application, country, type, dataId, emergency, how }] =
    parts.find(([key]) => key.how === 'received') ?? parts[0]!;
  const pagesOf = (reported: true | undefined): number =>
    parts.reduce((sum, [key, { pages }]) => sum + (key.reported === reported ? pages : 0), 0);
  const received = parts.filter(([key]) => key.how === 'received');
  const isFirstHand = received.some(([key]) => !key.reported);
  return {
    application,
    country,
    type,
    dataId,
    ...(emergency && { emergency }),
    how,
    ...(how === 'received' && !isFirstHand && { reported: true }),
    ...(how === 'statistics' && { aggregated: true }),
    pages: pagesOf(undefined),
    ...(pagesOf(true) > 0 && { cacheHits: pagesOf(true) }),
    ...timesOf(parts),
    ...(received.length > 0 && { received: timesOf(received) }),
  };
}

function timesOf(parts: [RecipientKey, Received][]): { first: string; last: string } {
  return {
    first: formatTime(Math.min(...parts.map(([, { first }]) => first))),
    last: formatTime(Math.max(...parts.map(([, { last }]) => last))),
  };
}

/** The entries of this kind that name an owner, among the first `size` that are still in the database. Only segments that have the owner are read. */
export async function* entriesAbout(
  db: GatewayDatabase,
  owner: OwnerInLog,
  kinds: ('disclosure' | 'cache')[],
  size: number,
): AsyncGenerator<StoredEntry> {
  const numbers = await numbersOf(db, owner);
  const isAmong = (set: Uint32Array): boolean => numbers.some((number) => holds(set, number));
  const archived = await archivedUntil(db);
  const spans: Span[] = [];
  for (const [{ application, country, dataId, how }, { first, last }] of await indexOf(db, numbers))
    for await (const row of talliesBetween(db, 'quarter', quarterOf(first), last + 1, {
      application,
      country,
      data_id: dataId,
    }))
      if (row.last_entry >= archived && isAmong(unpackSet(how === 'cache' ? row.prefetched_owners : row.owners)))
        spans.push({ start: Math.max(archived, row.first_entry), end: Math.min(size, row.last_entry + 1) });

  const pseudonyms = [owner.pseudonym, ...owner.former, SET_MARK];
  const inSets = new LRUCache<string, boolean>({ max: 10_000 });
  for (const span of joinedSpans(spans)) {
    for await (const batch of readLog(db, span, { kinds, pseudonyms })) {
      for (const stored of batch) {
        const named = stored.owners!;
        if (namesSets(named) && !inSets.has(named)) {
          inSets.set(named, (await setsIn(db, named)).some(isAmong));
          await yieldToEventLoop();
        }
        if (inSets.get(named) ?? true) yield stored;
      }
    }
  }
}

async function numbersOf(db: GatewayDatabase, { pseudonym, former }: OwnerInLog): Promise<number[]> {
  await catchUpIndex(db);
  const known = await OwnerNumbers.of(db).refresh();
  return [pseudonym, ...former].flatMap((one) => known.find(one) ?? []);
}

async function indexOf(db: GatewayDatabase, numbers: number[]): Promise<[RecipientKey, Received][]> {
  const parts = (await Promise.all(numbers.map((number) => receivedAbout(db, number)))).flat();
  return parts.sort((a, b) => a.id - b.id).map(({ key, received }) => [key, received]);
}
