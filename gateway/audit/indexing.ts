import { randomUUID } from 'node:crypto';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { OnProgress } from '../../formats/sheet.js';
import { SekishoError } from '../../protocol/errors.js';
import { write } from '../../runtime/database/database.js';
import { type Engine, engineOf } from '../../runtime/database/engine.js';
import { readFact, writeFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';
import { archivedUntil, logSize, readLog, type StoredEntry } from './log.js';
import { KINDS_THAT_COUNT, MovementReader } from './movements.js';
import { NewReceipts } from './owner-index.js';
import { NewTallies } from './tallies.js';

// The tallies and the index by owner are made from the log, after the answers have left, and can be made again from it. Reports
// read them, so their cost does not grow with the log.

/** One transaction takes in at most about this much. The more, the fewer times a block of owners is written. */
const MOST = { entries: 50_000, owners: 2_000_000, tallies: 2000 };
const PAUSE_EVERY_MS = 20;

const underWay = new WeakMap<Engine, Promise<unknown>>();

/** Takes in what the log has gained. Other work goes on meanwhile. */
export function catchUpIndex(db: GatewayDatabase, onProgress?: OnProgress, signal?: AbortSignal): Promise<void> {
  const run = async (): Promise<void> => {
    const size = await logSize(db);
    for (let indexed; (indexed = await indexedOf(db)).size < size;) {
      if (indexed.size < (await archivedUntil(db)))
        throw new SekishoError(
          'source-unavailable',
          'The index of the audit log lacks the archived entries. Finish "sekisho audit reindex".',
        );
      const batches = readLog(db, { start: indexed.size, end: size }, { kinds: [...KINDS_THAT_COUNT] });
      await takeIn(db, indexed, batches, size, (position) => {
        signal?.throwIfAborted();
        onProgress?.(position / size);
      });
    }
  };
  const engine = engineOf(db);
  const done = (underWay.get(engine) ?? Promise.resolve()).then(run);
  underWay.set(
    engine,
    done.catch(() => undefined),
  );
  return done;
}

/** Makes all of it anew. `archived` gives the entries that have left the database, from the first on, each with its pseudonyms listed. */
export async function rebuildIndex(
  db: GatewayDatabase,
  archived: AsyncIterable<StoredEntry[]> | StoredEntry[][],
  onProgress?: OnProgress,
): Promise<void> {
  const [end, size] = [await archivedUntil(db), await logSize(db)];
  await write(db, async (tx) => {
    for (const table of ['tallies', 'owner_index', 'recipients'] as const) await tx.deleteFrom(table).execute();
    await writeFact(tx, 'indexed', { size: 0, mark: randomUUID() });
  });
  if (end > 0 && !(await takeIn(db, await indexedOf(db), archived, end, (position) => onProgress?.(position / size))))
    throw new SekishoError('input-invalid', 'Another command is rebuilding the index.');
  await catchUpIndex(db, onProgress);
}

type Indexed = { size: number; mark: string };

async function indexedOf(db: GatewayDatabase): Promise<Indexed> {
  return (await readFact(db, 'indexed')) ?? { size: 0, mark: '' };
}

/** Takes in the entries up to `end`. False where another process has changed the index meanwhile. */
async function takeIn(
  db: GatewayDatabase,
  from: Indexed,
  batches: AsyncIterable<StoredEntry[]> | StoredEntry[][],
  end: number,
  onProgress: (position: number) => void,
): Promise<boolean> {
  let indexed = from;
  let [reader, tallies, receipts] = [new MovementReader(db), new NewTallies(), new NewReceipts()];
  const store = async (size: number): Promise<boolean> => {
    const changes = [await tallies.merge(db), await receipts.merge(db)];
    const { mark } = indexed;
    indexed = { size, mark: randomUUID() };
    [reader, tallies, receipts] = [new MovementReader(db), new NewTallies(), new NewReceipts()];
    return write(db, async (tx) => {
      if ((await indexedOf(tx)).mark !== mark) return false;
      for (const change of changes) await change(tx);
      await writeFact(tx, 'indexed', indexed);
      return true;
    });
  };

  let since = performance.now();
  for await (const batch of batches) {
    await reader.prepare(batch);
    for (const stored of batch.filter(({ position }) => position < end)) {
      const isFull =
        stored.position - indexed.size >= MOST.entries || reader.volume > MOST.owners || tallies.size > MOST.tallies;
      if (isFull && !(await store(stored.position))) return false;
      for (const movement of await reader.read(stored)) {
        tallies.add(movement);
        receipts.add(movement);
      }
      if (performance.now() - since > PAUSE_EVERY_MS) since = await yieldToEventLoop().then(() => performance.now());
    }
    onProgress(batch.at(-1)?.position ?? indexed.size);
  }
  return store(end);
}
