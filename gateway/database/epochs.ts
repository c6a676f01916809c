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

export interface Marks {
  /** Undefined for a data ID that is not served. */
  epoch: string | undefined;
  /** Changes with every load of tables or lists, but not with one owner's decision. */
  load: string;
}

type MarksOf = (dataId: string) => Marks;

const REMEMBERED = 10_000;
/** Less than it takes for a change to be acknowledged and a request to follow. */
const RECENT_MS = 1;

/**
 * Keeps what has been read in one epoch of one data ID. It is sound because every change to such a thing renews the
 * epoch in its own transaction, and a request reads the epoch first.
 */
export class Memo {
  readonly #values = new Map<string, unknown>();

  /** Nothing is kept of a read that fails or finds nothing. */
  get<T>(key: string, read: () => Promise<T>): T | Promise<T> {
    return (
      (this.#values.get(key) as T | undefined) ??
      read().then((value) => {
        if (this.#values.size >= REMEMBERED) this.#values.clear();
        this.#values.set(key, value);
        return value;
      })
    );
  }
}

/** Reads epochs. `circumstances` names what else answers depend on, outside the database: anchors and revocations. */
export class Epochs {
  readonly #seen = new Map<string, string>();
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

  /** The same, or as they were an instant ago. Step 6 reads them again, so a page cannot leave on the strength of old ones. */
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
    if (circumstances !== this.#seenUnder || this.#seen.size >= REMEMBERED) this.#seen.clear();
    this.#seenUnder = circumstances;
    let seen = this.#seen.get(stored);
    if (seen === undefined) this.#seen.set(stored, (seen = digest(`${stored} ${circumstances}`).slice(0, 32)));
    return seen;
  }
}
