import { LRUCache } from 'lru-cache';
import { SekishoError } from '../../../protocol/errors.js';
import { readFact } from '../../database/facts.js';
import { allArchives } from '../archives.js';
import { type CheckContext, checkStored, StoredFault } from '../check.js';
import type { EntryLine } from '../export-format.js';
import { readLines } from '../export-lines.js';
import { rebuildIndex } from '../indexing.js';
import { archivedUntil, logSize, type StoredEntry } from '../log.js';
import { checkArchive, locate, type Watcher } from './files.js';

const BATCH = { entries: 2000, bytes: 4 * 2 ** 20 };
const KEPT_LIST_BYTES = 2 ** 26;

/** Makes the tallies and the index by owner anew, from the archive files and the stored entries. */
export async function reindex(gateway: CheckContext, folder: string | undefined, watcher: Watcher = {}): Promise<void> {
  const { db } = gateway;
  const files: string[] = [];
  // All of them first, because rebuilding begins by deleting the index.
  for (const archive of await allArchives(db)) {
    files.push(locate(archive, folder));
    await checkArchive(db, files.at(-1)!, { start: archive.start, end: archive.size }, 'no signatures', watcher);
  }
  await checkBeforeDeleting(gateway, watcher);
  await rebuildIndex(db, batchesIn(files), (share) => watcher.onProgress?.('Indexing', share));
}

/** The index may still count an entry that has been damaged since. One that is half made already has nothing to lose. */
async function checkBeforeDeleting(gateway: CheckContext, { onProgress }: Watcher): Promise<void> {
  const { db } = gateway;
  if (((await readFact(db, 'indexed'))?.size ?? 0) < (await archivedUntil(db))) return;
  const size = await logSize(db);
  try {
    for await (const checked of checkStored(gateway, 0)) onProgress?.('Checking the stored entries', checked / size);
  } catch (error) {
    if (!(error instanceof StoredFault)) throw error;
    throw new SekishoError(
      'answer-altered',
      `The index is left as it is, since one made now would be wrong. ${error.message}`,
    );
  }
}

async function* batchesIn(files: readonly string[]): AsyncGenerator<StoredEntry[]> {
  let [batch, bytes]: [StoredEntry[], number] = [[], 0];
  for (const file of files) {
    const lists = new LRUCache<number, string>({
      maxSize: KEPT_LIST_BYTES,
      sizeCalculation: ({ length }) => Math.min(length + 1, KEPT_LIST_BYTES),
      fetchMethod: (index) => ownersAt(file, index),
    });
    for await (const { ownersAs, ...stored } of entriesIn(file)) {
      if (ownersAs !== undefined) stored.owners = await lists.forceFetch(ownersAs);
      batch.push(stored);
      if ((bytes += stored.owners?.length ?? 0) < BATCH.bytes && batch.length < BATCH.entries) continue;
      yield batch;
      [batch, bytes] = [[], 0];
    }
  }
  yield batch;
}

async function ownersAt(file: string, index: number): Promise<string | undefined> {
  for await (const { position, owners } of entriesIn(file)) if (position === index) return owners ?? undefined;
  return undefined;
}

/** The entries of a file that has verified, and so ends with a line that is none. */
async function* entriesIn(file: string): AsyncGenerator<StoredEntry & { ownersAs?: number }> {
  let held: (StoredEntry & { ownersAs?: number }) | undefined;
  for await (const lines of readLines(file)) {
    for (const text of lines.map((line) => line.trim()).filter(Boolean)) {
      const { entry, owners, ownersAs } = JSON.parse(text) as Partial<EntryLine>;
      const listed = owners?.join(' ') ?? null;
      if (held && !entry && listed !== null) {
        held.owners = held.owners === null ? listed : `${held.owners} ${listed}`;
        continue;
      }
      if (held) yield held;
      held = entry && { position: entry.index, entry: JSON.stringify(entry), owners: listed, ownersAs };
    }
  }
}
