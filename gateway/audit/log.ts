import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { sql } from 'kysely';
import { GrowingTree, HASH_BYTES, joinSubtrees, leafHash, type Span, subtreesOf } from '../../protocol/merkle.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { engineOf, insertRows, rowsOf } from '../../runtime/database/engine.js';
import type { HasDatabase } from '../database/context.js';
import { readFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { HasPseudonyms } from '../secrets/pseudonyms.js';
import type { AuditEvent } from './entries.js';
import { commitTo } from './owners/commitment.js';
import { keepSets, namesSets, type OwnerSet } from './owners/sets.js';

const BATCH = 2000;
/** Release 1 listed every owner of a statistic beside its entry, so a batch is also cut where its lists come to this much. */
const BATCH_BYTES = 8 * 2 ** 20;

/** What a change needs in order to be logged. */
export interface AuditContext extends HasDatabase, HasPseudonyms {
  /** Who the log says is acting. */
  actor: string;
}

/**
 * Adds an entry. Call it in the transaction that makes the change, so that neither is on disk without the other.
 * `pseudonyms` are those to which the event's `owners` commits.
 */
export async function append(
  tx: GatewayDatabase,
  event: AuditEvent,
  now: number,
  pseudonyms?: readonly string[],
): Promise<void> {
  await appendAll(tx, [{ event, pseudonyms }], now);
}

export interface NewEntry {
  event: AuditEvent;
  /** As `prepareOwners` gives these two, or as an earlier entry has its owners stored. */
  pseudonyms?: readonly string[];
  sets?: readonly OwnerSet[];
}

/** Returns the index of the first. */
export async function appendAll(tx: GatewayDatabase, entries: readonly NewEntry[], now: number): Promise<number> {
  const size = await logSize(tx);
  const tree = await treeAt(tx, size);
  const at = formatTime(now);
  const rows = entries.map(({ event, pseudonyms }) => {
    const position = tree.size;
    const entry = `{"index":${position},"at":"${at}",${JSON.stringify(event).slice(1)}`;
    return [position, now, event.kind, entry, pseudonyms?.join(' ') ?? null, Buffer.concat(tree.add(leafHash(entry)))];
  });
  await insertRows(tx, 'audit', ['position', 'at', 'kind', 'entry', 'owners', 'hashes'], rows);
  for (const [index, { pseudonyms, sets }] of entries.entries())
    if (namesSets(pseudonyms?.[0] ?? '')) await keepSets(tx, size + index, pseudonyms!, sets);
  return size;
}

/** Records what an admin did; to one owner, if a pseudonym is given. */
export function recordAction(
  { actor, clock }: Pick<AuditContext, 'actor' | 'clock'>,
  db: GatewayDatabase,
  action: string,
  details: Record<string, unknown> = {},
  pseudonym?: string,
): Promise<void> {
  const owners = pseudonym === undefined ? undefined : [pseudonym];
  return write(db, (tx) =>
    append(tx, { kind: 'admin', by: actor, action, ...details, owners: owners && commitTo(owners) }, clock(), owners),
  );
}

/** The entries before this index have been moved to archive files. */
export async function archivedUntil(db: GatewayDatabase): Promise<number> {
  return (await readFact(db, 'archived')) ?? 0;
}

export async function logSize(db: GatewayDatabase): Promise<number> {
  const last = (await rowsOf<[number | null]>(db, 'select max(position) from audit'))[0]![0];
  return last === null ? archivedUntil(db) : last + 1;
}

/** The tree as it was at this size, ready for the next entry. */
export async function treeAt(db: GatewayDatabase, size: number): Promise<GrowingTree> {
  return new GrowingTree(size, await completeSubtrees(db, subtreesOf({ start: 0, end: size })));
}

/** The hash of a node of the tree, in hex. From 0, that is the root at some size. */
async function hashOf(db: GatewayDatabase, span: Span): Promise<string> {
  return joinSubtrees(await completeSubtrees(db, subtreesOf(span))).toString('hex');
}

export function rootAt(db: GatewayDatabase, size: number): Promise<string> {
  return hashOf(db, { start: 0, end: size });
}

export function proofOf(db: GatewayDatabase, path: readonly Span[]): Promise<string[]> {
  return Promise.all(path.map((span) => hashOf(db, span)));
}

export interface StoredEntry {
  position: number;
  entry: string;
  /** `ownerListOf` gives the pseudonyms. */
  owners: string | null;
}

/** The disclosure with this index. Of archived ones, only those remain that the platform may yet report as served from its cache. */
export async function disclosureAt(db: GatewayDatabase, index: number): Promise<StoredEntry | undefined> {
  const [row] = await rowsOf<[string, string | null]>(
    db,
    `select entry, owners from audit where position = ? and kind = 'disclosure'
     union all select entry, owners from archived_pages where position = ?`,
    [index, index],
  );
  return row && { position: index, entry: row[0], owners: row[1] };
}

/** Entries in order, batch by batch. Other work goes on between batches, however few entries the filter keeps. */
export async function* readLog(
  db: GatewayDatabase,
  { start, end }: Span,
  { kinds, pseudonyms }: { kinds?: AuditEvent['kind'][]; pseudonyms?: string[] } = {},
): AsyncGenerator<StoredEntry[]> {
  for await (const batch of batchesOf(db, { start, end })) {
    yield await db
      .selectFrom('audit')
      .select(['position', 'entry', 'owners'])
      .where('position', '>=', batch.start)
      .where('position', '<', batch.end)
      .$if(kinds !== undefined, (query) => query.where('kind', 'in', kinds!))
      .$if(pseudonyms !== undefined, (query) =>
        query.where((eb) =>
          eb.or(pseudonyms!.map((one) => sql<boolean>`${sql.raw(engineOf(db).position)}(owners, ${one}) > 0`)),
        ),
      )
      .orderBy('position')
      .execute();
    await yieldToEventLoop();
  }
}

/** The same entries, each once and in order. */
export function joinedSpans(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else joined.push({ start, end });
  }
  return joined;
}

/** Parts of a span, each of which is small enough to be read at once. */
export async function* batchesOf(db: GatewayDatabase, { start, end }: Span, most = BATCH): AsyncGenerator<Span> {
  const text =
    'select position, octet_length(owners) from audit where position >= ? and position < ? order by position';
  for (let from = start; from < end;) {
    const last = Math.min(from + most, end);
    let bytes = 0;
    for (const [position, size] of await rowsOf<[number, number | null]>(db, text, [from, last])) {
      if (bytes >= BATCH_BYTES) {
        yield { start: from, end: position };
        [from, bytes] = [position, 0];
      }
      bytes += size ?? 0;
    }
    yield { start: from, end: last };
    from = last;
  }
}

async function completeSubtrees(db: GatewayDatabase, subtrees: Span[]): Promise<Buffer[]> {
  if (subtrees.length === 0) return [];
  const stored = new Map<number, Buffer>();
  // In this order, so that an entry that is archived meanwhile is found.
  for (const table of ['audit', 'archived_hashes']) {
    const sought = subtrees.map(({ end }) => end - 1).filter((position) => !stored.has(position));
    if (sought.length === 0) break;
    const text = `select position, hashes from ${table} where position in (${sought.map(() => '?').join()})`;
    for (const [position, hashes] of await rowsOf<[number, Buffer]>(db, text, sought)) stored.set(position, hashes);
  }
  return subtrees.map(({ start, end }) => {
    const hashes = stored.get(end - 1);
    if (!hashes) throw new Error(`Entry ${end - 1} is missing from the audit log.`);
    const offset = Math.round(Math.log2(end - start)) * HASH_BYTES;
    return hashes.subarray(offset, offset + HASH_BYTES);
  });
}
