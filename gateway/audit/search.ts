import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { sql } from 'kysely';
import type { Asked, Told } from '../../protocol/console/oversight.js';
import { PAGE_ROWS } from '../../protocol/console/route.js';
import { inclusionPath, type Span } from '../../protocol/merkle.js';
import { contains } from '../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../database/schema.js';
import { archivedBetween } from './archives.js';
import { archivedUntil, logSize, proofOf } from './log.js';

const STRIDE = 5000;
/** One request looks at no more entries than this. */
const REACH = 500_000;

/** A page of entries, the newest first, each with its proof where the tree of size `provedAt` holds it. The last page says where the rest is archived. */
export async function searchLog(
  db: GatewayDatabase,
  { kind, search, from, to, before, provedAt }: Asked<'log'>,
): Promise<Told<'log'>> {
  const size = await logSize(db);
  const [since, until] = [from, to].map((time) => (time === undefined ? undefined : Date.parse(time)));
  const { start: first, end: last } = await storedBetween(db, size, since, until);
  let end = Math.min(before ?? size, last);
  const floor = Math.max(first, end - REACH);
  const found: { position: number; entry: string }[] = [];
  for (; end > floor && found.length <= PAGE_ROWS; end = Math.max(floor, end - STRIDE)) {
    const rows = await db
      .selectFrom('audit')
      .select(['position', 'entry'])
      .where('position', '<', end)
      .where('position', '>=', Math.max(floor, end - STRIDE))
      .$if(kind !== undefined, (query) => query.where('kind', '=', kind!))
      .$if(Boolean(search), (query) => query.where(contains(sql`entry`, JSON.stringify(search).slice(1, -1))))
      .orderBy('position', 'desc')
      .limit(PAGE_ROWS + 1 - found.length)
      .execute();
    found.push(...rows);
    await yieldToEventLoop();
  }
  const entries = [];
  for (const { position, entry } of found.slice(0, PAGE_ROWS)) {
    const provable = position < provedAt && provedAt <= size;
    entries.push({
      index: position,
      text: entry,
      proof: provable ? await proofOf(db, inclusionPath(position, provedAt)) : null,
    });
  }
  const next = found.length > PAGE_ROWS ? entries.at(-1)!.index : floor > first ? floor : null;
  const archived = next === null ? await archivedBetween(db, since, until) : undefined;
  return { entries, next, ...(archived && { archived }) };
}

/** Of the first `size` entries, those from one time up to, but without, another that are not archived. */
export async function storedBetween(db: GatewayDatabase, size: number, from?: number, to?: number): Promise<Span> {
  return {
    start: from === undefined ? await archivedUntil(db) : await firstSince(db, from, size),
    end: to === undefined ? size : await firstSince(db, to, size),
  };
}

/** Entries are in order of time, unless the clock was set back. */
async function firstSince(db: GatewayDatabase, at: number, size: number): Promise<number> {
  let [low, high] = [await archivedUntil(db), size];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    const entry = await db.selectFrom('audit').select('at').where('position', '=', middle).executeTakeFirst();
    if ((entry?.at ?? at) < at) low = middle + 1;
    else high = middle;
  }
  return low;
}
