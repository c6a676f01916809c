import { setImmediate as breathe } from 'node:timers/promises';
import { sql } from 'kysely';
import { HASH_BYTES, joinSubtrees, leafHash, nodeHash, type Span, subtreesOf } from '../../protocol/merkle.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import type { GatewayHome } from '../home.js';
import type { GatewayDatabase } from '../stores/schema.js';
import { type AuditEvent, commitTo } from './entries.js';

const BATCH = 2000;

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
  const position = await logSize(tx);
  const entry = JSON.stringify({ index: position, at: formatTime(now), ...event });
  const hashes = [leafHash(entry)];
  for (let width = 1; (position + 1) % (2 * width) === 0; width *= 2) {
    const end = position + 1 - width;
    hashes.push(nodeHash(await completeSubtree(tx, { start: end - width, end }), hashes.at(-1)!));
  }
  await tx
    .insertInto('audit')
    .values({
      position,
      at: now,
      kind: event.kind,
      entry,
      owners: pseudonyms?.join(' '),
      hashes: Buffer.concat(hashes),
    })
    .execute();
}

/** Records what an admin did; to one owner, if a pseudonym is given. */
export function recordAction(
  { actor, clock }: Pick<GatewayHome, 'actor' | 'clock'>,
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

export async function logSize(db: GatewayDatabase): Promise<number> {
  const { last } = await db
    .selectFrom('audit')
    .select(({ fn }) => fn.max<number | null>('position').as('last'))
    .executeTakeFirstOrThrow();
  return (last ?? -1) + 1;
}

/** The hash of a node of the tree, in hex. From 0, that is the root at some size. */
export async function hashOf(db: GatewayDatabase, span: Span): Promise<string> {
  const hashes: Buffer[] = [];
  for (const subtree of subtreesOf(span)) hashes.push(await completeSubtree(db, subtree));
  return joinSubtrees(hashes).toString('hex');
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
  owners: string | null;
}

/** Entries in order, batch by batch. Other work goes on between batches, however few entries the filter keeps. */
export async function* readLog(
  db: GatewayDatabase,
  { start, end }: Span,
  { kinds, pseudonym }: { kinds?: AuditEvent['kind'][]; pseudonym?: string } = {},
): AsyncGenerator<StoredEntry[]> {
  for (let from = start; from < end; from += BATCH) {
    yield await db
      .selectFrom('audit')
      .select(['position', 'entry', 'owners'])
      .where('position', '>=', from)
      .where('position', '<', Math.min(from + BATCH, end))
      .$if(kinds !== undefined, (query) => query.where('kind', 'in', kinds!))
      .$if(pseudonym !== undefined, (query) => query.where(sql<boolean>`instr(owners, ${pseudonym}) > 0`))
      .orderBy('position')
      .execute();
    await breathe();
  }
}

async function completeSubtree(db: GatewayDatabase, { start, end }: Span): Promise<Buffer> {
  const row = await db
    .selectFrom('audit')
    .select('hashes')
    .where('position', '=', end - 1)
    .executeTakeFirst();
  if (!row) throw new Error(`Entry ${end - 1} is missing from the audit log.`);
  const offset = Math.round(Math.log2(end - start)) * HASH_BYTES;
  return row.hashes.subarray(offset, offset + HASH_BYTES);
}
