import { LRUCache } from 'lru-cache';
import { digest, randomId } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from './schema.js';

// An epoch names a stretch of time in which a data ID's answers stay the same. It is random, so the platform learns
// that something changed, but not what, whose or how much.

/** The epoch of a row that is no data ID, and so changes only when all do: when tables or lists are loaded. */
const EVERYTHING = '*';

/** Gives each data ID that is served an epoch, and takes it from the others. */
export function offerData(db: GatewayDatabase, offered: string[]): Promise<void> {
  const dataIds = [EVERYTHING, ...offered];
  return write(db, async (tx) => {
    const held = (await tx.selectFrom('epochs').select('data_id').execute()).map(({ data_id }) => data_id);
    for (const dataId of held.filter((id) => !dataIds.includes(id))) {
      await tx.deleteFrom('epochs').where('data_id', '=', dataId).execute();
    }
    for (const dataId of dataIds.filter((id) => !held.includes(id))) {
      await tx.insertInto('epochs').values({ data_id: dataId, epoch: randomId() }).execute();
    }
  });
}

/** Ends the cached pages of these data IDs, or of all. Call it in the transaction that makes the change. */
export async function renewEpochs(tx: GatewayDatabase, dataIds?: string[]): Promise<void> {
  if (dataIds?.length === 0) return;
  const update = tx.updateTable('epochs').set({ epoch: randomId() });
  await (dataIds ? update.where('data_id', 'in', dataIds) : update).execute();
}

export interface EpochMarks {
  /** Undefined for a data ID that is not served. */
  epoch: string | undefined;
  /** Changes with every load of tables or lists, but not with one owner's decision. */
  load: string;
}

type MarksOf = (dataId: string) => EpochMarks;

/** A memo's entry counts as its key, which may hold a query, and this much more. */
const ENTRY_BYTES = 1000;
const MEMO_BYTES = 10_000 * ENTRY_BYTES;
/** Less than it takes for a change to be acknowledged and a request to follow. */
const RECENT_MS = 1;

/**
 * Keeps what has been read in one epoch of one data ID. It is sound because every change to such a thing renews the
 * epoch in its own transaction, and a request reads the epoch first.
 */
export class Memo {
  readonly #values = new LRUCache<string, object | boolean>({
    maxSize: MEMO_BYTES,
    sizeCalculation: (_, key) => ENTRY_BYTES + key.length,
  });

  find<T extends object>(key: string): T | undefined {
    return this.#values.get(key) as T | undefined;
  }

  keep(key: string, value: object): void {
    this.#values.set(key, value);
  }

  /** Nothing is kept of a read that fails or finds nothing. */
  get<T extends object | boolean | undefined>(key: string, read: () => Promise<T>): T | Promise<T> {
    return (
      (this.#values.get(key) as T | undefined) ??
      read().then((value) => {
        this.#values.set(key, value);
        return value;
      })
    );
  }
}

/** Reads epochs. `circumstances` names what else answers depend on, outside the database: anchors and revocations. */
export class Epochs {
  readonly #seen = new LRUCache<string, string>({ max: 10_000 });
  readonly #memos = new Map<string, { epoch: string; memo: Memo }>();
  #seenUnder = '';
  #last: { at: number; marksOf: MarksOf } | undefined;

  constructor(private readonly circumstances: () => string) {}

  async all(db: GatewayDatabase): Promise<Record<string, string>> {
    const rows = await rowsOf<[string, string]>(
      db,
      'select data_id, epoch from epochs where data_id <> ? order by data_id',
      [EVERYTHING],
    );
    return Object.fromEntries(rows.map(([dataId, epoch]) => [dataId, this.#asSeen(epoch)]));
  }

  /** The marks of all data IDs, as they are at one moment. */
  async read(db: GatewayDatabase): Promise<MarksOf> {
    const at = performance.now();
    const rows = await rowsOf<[string, string]>(db, 'select data_id, epoch from epochs');
    const seen = new Map(rows.map(([dataId, epoch]) => [dataId, this.#asSeen(epoch)]));
    const marksOf: MarksOf = (dataId) => ({ epoch: seen.get(dataId), load: seen.get(EVERYTHING) ?? '' });
    if (at >= (this.#last?.at ?? 0)) this.#last = { at, marksOf };
    return marksOf;
  }

  /** The same, or as they were an instant ago. They are read again when an answer is recorded, so it cannot leave on the strength of old ones. */
  recent(db: GatewayDatabase): MarksOf | Promise<MarksOf> {
    return this.#last && performance.now() - this.#last.at < RECENT_MS ? this.#last.marksOf : this.read(db);
  }

  memoOf(dataId: string, epoch: string): Memo {
    let held = this.#memos.get(dataId);
    if (held?.epoch !== epoch) this.#memos.set(dataId, (held = { epoch, memo: new Memo() }));
    return held.memo;
  }

  #asSeen(stored: string): string {
    const circumstances = this.circumstances();
    if (circumstances !== this.#seenUnder) this.#seen.clear();
    this.#seenUnder = circumstances;
    let seen = this.#seen.get(stored);
    if (seen === undefined) this.#seen.set(stored, (seen = digest(`${stored} ${circumstances}`).slice(0, 32)));
    return seen;
  }
}

export interface HasEpochs {
  epochs: Epochs;
}
