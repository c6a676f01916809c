import type { ListedIds } from '../../../formats/field-readers.js';
import { type Bookmark, readRecords, type StoredRecord } from '../../../formats/records.js';
import { InputError } from '../../../protocol/input/issues.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { write } from '../../../runtime/database/database.js';
import { insertRows } from '../../../runtime/database/engine.js';
import { carryOverErasures, erasedAmong } from '../../consent/erased.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { type LoadedFile, type LoadOrder, NeedsNewTable, type WantedFile } from './contents.js';
import type { Range } from './positions.js';
import { columnName, tableName } from './row-tables.js';

/** In a table with indexes, a commit writes most of their pages again however few its rows are, so commits are fewer there. */
const JOINED_BATCHES = 8;

/** Runs in the transaction of each batch, before its rows go in, and throws to keep them out. */
export type BatchCheck = (tx: GatewayDatabase, owners: { all: string[]; erased: number }) => Promise<void>;

/** Copies files' rows into a load's table, a batch in each transaction, so that other writers get their turn. */
export class RowCopier {
  /** By field, the most bytes of text so far. */
  readonly longest: number[];
  readonly #listed: ListedIds = new Map();

  /** The owners' ids of the current batch that are not written in their canonical form. */
  readonly #respelt: string[] = [];

  constructor(
    private readonly db: GatewayDatabase,
    private readonly id: number,
    private readonly order: LoadOrder,
    longest = order.spec.columns.map(() => 0),
  ) {
    this.longest = [...longest];
  }

  /** With `held`, only the rows that follow it in the file. */
  async copy(file: WantedFile, room: Range, held?: LoadedFile, check?: BatchCheck): Promise<LoadedFile> {
    const { spec, files, signal, onProgress } = this.order;
    const { key, bytes, digest, endsBare } = file;
    const loaded: LoadedFile = { key, bytes, digest, endsBare, first: held?.first ?? room.first, last: room.first - 1 };
    const index = files.indexOf(file);
    const batches = readRecords({ ...spec, file: file.path }, (share) => onProgress((index + share) / files.length), {
      onRespelt: (written) => this.#respelt.push(written),
      length: file.hasLines ? bytes : undefined,
      after: held?.bookmark,
      listed: this.#listed,
      onBookmark: (bookmark: Bookmark) => (loaded.bookmark = bookmark),
    });
    try {
      for await (const records of check ? joined(batches) : batches) {
        signal.throwIfAborted();
        if (loaded.last + records.length > room.last) throw new NeedsNewTable();
        if (records.length > 0) loaded.last += await this.#insert(records, loaded.last + 1, check);
      }
    } catch (error) {
      // A file that has changed meanwhile may look bad, or be gone.
      if (error instanceof InputError || (error instanceof Error && 'syscall' in error)) await file.verify();
      throw error;
    }
    await file.verify();
    return loaded;
  }

  /** Returns how many went in. */
  #insert(records: StoredRecord[], first: number, check?: BatchCheck): Promise<number> {
    const { spec, pseudonyms } = this.order;
    const ownerAt = spec.columns.findIndex(({ name }) => name === OWNER_FIELD);
    const owners = [...new Set(records.map((values) => values[ownerAt]))].filter((owner) => typeof owner === 'string');
    for (const values of records) this.#measure(values);
    return write(this.db, async (tx) => {
      await carryOverErasures(tx, pseudonyms, this.#respelt.splice(0));
      const erased: Set<unknown> = await erasedAmong(tx, pseudonyms, owners);
      await check?.(tx, { all: owners, erased: erased.size });
      const kept = records.filter((values) => !erased.has(values[ownerAt]));
      await insertRows(
        tx,
        tableName(this.id),
        ['position', ...spec.columns.map((_, index) => columnName(index))],
        kept.map((values, index) => [first + index, ...values]),
      );
      return kept.length;
    });
  }

  #measure(values: StoredRecord): void {
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      if (typeof value === 'string') this.longest[index] = Math.max(this.longest[index]!, Buffer.byteLength(value));
    }
  }
}

async function* joined(batches: AsyncIterable<StoredRecord[]>): AsyncGenerator<StoredRecord[]> {
  const waiting: StoredRecord[][] = [];
  for await (const batch of batches) if (waiting.push(batch) === JOINED_BATCHES) yield waiting.splice(0).flat();
  yield waiting.flat();
}
