import { LRUCache } from 'lru-cache';
import { codeOf, messageOf } from '../../protocol/errors.js';
import { type GrowingTree, HASH_BYTES, leafHash } from '../../protocol/merkle.js';
import { countersignature, readCountersignature } from '../../protocol/messages/checkpoint.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { HasDatabase, HasIdentity } from '../database/context.js';
import { readFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';
import { countersignaturesBetween, lastCountersignature, lastCountersignedWithin } from './countersignatures.js';
import { archivedBy } from './entries.js';
import { archivedUntil, batchesOf, logSize, treeAt } from './log.js';
import { ownersInPieces } from './owner-pieces.js';
import { commitmentOf, commitTo, type OwnersCommitment } from './owners/commitment.js';
import { namesSets } from './owners/sets.js';

const BATCH = 500;

/** A stored entry that is not as it was written. Where the hashes cannot tell which, it is the first that could be. */
export class StoredFault extends Error {
  constructor(
    readonly index: number,
    reason: string,
  ) {
    super(reason);
  }
}

export type CheckContext = HasDatabase & Pick<HasIdentity, 'trust'>;

/** Of an archived entry there are only the hashes, and the text if it is a page that is kept. */
interface Row {
  hashes: Buffer;
  entry: string | null;
  owners: string | null;
  filed?: { at: number; kind: string };
}

/**
 * Checks the stored entries from `start` on against their hashes, the tree, their owners' commitments and the CA's
 * countersignatures. After each small step it gives the entry that it has come to, so that its caller sets the pace.
 * It returns the log's size, or throws a `StoredFault`. Archiving that goes on meanwhile can look like one, once.
 */
export async function* checkStored(gateway: CheckContext, start: number): AsyncGenerator<number, number> {
  const { db } = gateway;
  const countersigned = (await lastCountersignature(db))?.size ?? 0;
  const size = await logSize(db);
  const tree = await treeAt(db, Math.min(start, size)).catch(() => treeAt(db, 0));
  const matched = new LRUCache<string, true>({ max: 1000 });
  let goodUpTo = await lastCountersignedWithin(db, tree.size);
  for await (const batch of batchesOf(db, { start: tree.size, end: size }, BATCH)) {
    const rows = await rowsBetween(db, batch.start, batch.end);
    const signatures = await countersignaturesBetween(db, batch.start, batch.end);
    for (let index = batch.start; index < batch.end; index++) {
      const row = rows.get(index);
      if (!row) throw new StoredFault(index, `Entry ${index} was deleted.`);
      checkHashes(tree, row);
      if (row.entry !== null) yield* checkContents(db, index, row, matched);
      for (const { signed } of signatures.filter((one) => one.size === tree.size)) {
        checkCountersigned(gateway, tree, signed, Math.min(goodUpTo, index));
        goodUpTo = tree.size;
      }
      yield tree.size;
    }
  }
  await checkArchivingIsLogged(db);
  if (countersigned > size)
    throw new StoredFault(
      size,
      `Entry ${size} was deleted, with any after it: the CA has countersigned ${countersigned} entries.`,
    );
  return size;
}

/** Otherwise entries could be deleted by calling them archived. The entry that says so is checked like any other. */
async function checkArchivingIsLogged(db: GatewayDatabase): Promise<void> {
  const archived = await archivedUntil(db);
  if (archived === 0) return;
  const [row] = await rowsOf<[string]>(db, 'select entry from audit where position = ?', [
    (await readFact(db, 'archivedBy')) ?? -1,
  ]);
  const logged = row?.[0].includes('"action":"archive"') ? (archivedBy(JSON.parse(row[0]) as object) ?? 0) : 0;
  if (logged < archived)
    throw new StoredFault(
      logged,
      `Entries ${logged} to ${archived - 1} were deleted: the log records no archiving of them.`,
    );
}

async function rowsBetween(db: GatewayDatabase, start: number, end: number): Promise<Map<number, Row>> {
  const rows = new Map<number, Row>();
  const stored = await rowsOf<[number, Buffer, string, string | null, number, string]>(
    db,
    'select position, hashes, entry, owners, at, kind from audit where position >= ? and position < ?',
    [start, end],
  );
  for (const [position, hashes, entry, owners, at, kind] of stored)
    rows.set(position, { hashes, entry, owners, filed: { at, kind } });
  if (rows.size === end - start) return rows;
  const archived = await rowsOf<[number, Buffer, string | null, string | null]>(
    db,
    `select position, hashes, entry, owners from archived_hashes left join archived_pages using (position)
     where position >= ? and position < ?`,
    [start, Math.min(end, await archivedUntil(db))],
  );
  for (const [position, hashes, entry, owners] of archived) rows.set(position, { hashes, entry, owners });
  return rows;
}

/** Adds the entry to the tree. */
function checkHashes(tree: GrowingTree, { entry, hashes }: Row): void {
  const index = tree.size;
  const made = tree.add(entry === null ? hashes.subarray(0, HASH_BYTES) : leafHash(entry));
  const level = made.findIndex((hash, at) => !hash.equals(hashes.subarray(at * HASH_BYTES, (at + 1) * HASH_BYTES)));
  if (level === 0) throw new StoredFault(index, `Entry ${index} was changed: it does not match its hash.`);
  if (level < 0) return;
  const first = tree.size - 2 ** level;
  throw new StoredFault(
    first,
    `An entry from ${first} to ${index}, or its hash, was changed: they do not match the tree.`,
  );
}

/** `matched` has the sets of owners that have been found to match a commitment. */
async function* checkContents(
  db: GatewayDatabase,
  index: number,
  { entry, owners, filed }: Row,
  matched: LRUCache<string, true>,
): AsyncGenerator<number> {
  const changed = (what: string): StoredFault => new StoredFault(index, `The ${what} of entry ${index} were changed.`);
  try {
    const {
      at,
      kind,
      owners: commitment,
    } = JSON.parse(entry!) as { at: string; kind: string; owners?: OwnersCommitment };
    if (filed && (filed.kind !== kind || filed.at !== Date.parse(at))) throw changed('stored time and kind');
    if (!commitment !== (owners === null)) throw changed('owners');
    if (!commitment || owners === null) return;
    const { count, salt, root } = commitment;
    const key = namesSets(owners) ? `${owners} ${count} ${salt} ${root}` : undefined;
    if (key !== undefined && matched.get(key)) return;
    const pieces: Buffer[] = [];
    let listed = 0;
    for await (const piece of ownersInPieces(db, owners)) {
      if (listed > 0) yield index;
      pieces.push(Buffer.from(commitTo(piece, salt).root, 'hex'));
      listed += piece.length;
    }
    if (listed !== count || commitmentOf(count, salt, pieces).root !== root) throw changed('owners');
    if (key !== undefined) matched.set(key, true);
  } catch (error) {
    // A database that fails says nothing of the entry. Its errors have codes, as otherwise only zlib's do.
    if (error instanceof StoredFault || !(codeOf(error) ?? 'Z_').startsWith('Z_')) throw error;
    const cause = error instanceof SyntaxError ? 'It is not JSON.' : messageOf(error);
    throw new StoredFault(index, `Entry ${index}, or its set of owners, cannot be read. ${cause}`);
  }
}

function checkCountersigned({ trust }: CheckContext, tree: GrowingTree, signed: string, first: number): void {
  const { anchors } = trust.current();
  const last = tree.size - 1;
  let seen;
  try {
    // The gateway no longer has the anchors from before the CA's last change of key.
    seen = readCountersignature(signed, anchors) ?? countersignature.unverifiedClaims(signed);
  } catch {
    throw new StoredFault(first, `The CA's countersignature of entries ${first} to ${last} was changed.`);
  }
  if (seen.size !== tree.size || seen.root !== tree.root.toString('hex'))
    throw new StoredFault(
      first,
      `An entry from ${first} to ${last} was rewritten: the log does not match what the CA countersigned at ${seen.at}.`,
    );
}
