import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { sql } from 'kysely';
import { insertRows, rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase, GatewayTables } from '../database/schema.js';
import { addTotals, type Movement, noTotals, type Totals } from './movements.js';
import { packSet, Union, unpackSet } from './owners/number-sets.js';

/** Every zone's days begin on a quarter of an hour. */
export const QUARTER_MS = 15 * 60_000;
/** A quarter's tally covers at most this many entries, so it also says where in the log an owner is. */
const SEGMENT = 2048;
const BATCH = 50;

type Row = GatewayTables['tallies'];
type Key = Pick<Row, 'span' | 'start' | 'application' | 'country' | 'data_id' | 'segment'>;

const KEY = ['span', 'start', 'application', 'country', 'data_id', 'segment'] as const;
const SAME_KEY = KEY.map((column) => `${column} = ?`).join(' and ');

/** Totals with their distinct owners. */
export class Tally {
  readonly totals = noTotals();
  /** Those whose data reached the application, as rows or within figures. */
  readonly owners = new Union();
  readonly prefetchedOwners = new Union();
  firstEntry = Infinity;
  lastEntry = -1;

  addMovement({ position, totals, owners }: Movement): void {
    addTotals(this.totals, totals);
    for (const { recipient, numbers } of owners)
      (recipient.how === 'cache' ? this.prefetchedOwners : this.owners).add(numbers);
    this.#cover(position, position);
  }

  addRow(row: Row): void {
    addTotals(this.totals, totalsOf(row));
    this.owners.add(unpackSet(row.owners));
    this.prefetchedOwners.add(unpackSet(row.prefetched_owners));
    this.#cover(row.first_entry, row.last_entry);
  }

  #cover(first: number, last: number): void {
    this.firstEntry = Math.min(this.firstEntry, first);
    this.lastEntry = Math.max(this.lastEntry, last);
  }
}

export function totalsOf(
  row: Omit<Row, keyof Key | 'owners' | 'prefetched_owners' | 'first_entry' | 'last_entry'>,
): Totals {
  const { tokens, pages, row_count: rows, refusals, delivered, from_cache: fromCache, prefetched, aggregated } = row;
  return { tokens, pages, rows, refusals, delivered, fromCache, prefetched, aggregated };
}

/** In UTC. */
export function monthOf(time: number, later = 0): number {
  const date = new Date(time);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + later);
}

export function quarterOf(time: number): number {
  return Math.floor(time / QUARTER_MS) * QUARTER_MS;
}

/** What some new entries add to the stored tallies. */
export class NewTallies {
  readonly #tallies = new Map<string, { key: Key; tally: Tally }>();

  add(movement: Movement): void {
    const { position, time, application, country, dataId } = movement;
    for (const [span, start, segment] of [
      ['quarter', quarterOf(time), Math.floor(position / SEGMENT)],
      ['month', monthOf(time), 0],
    ] as const) {
      const name = `${span} ${start} ${segment} ${country} ${dataId} ${application}`;
      let held = this.#tallies.get(name);
      if (!held)
        this.#tallies.set(
          name,
          (held = { key: { span, start, application, country, data_id: dataId, segment }, tally: new Tally() }),
        );
      held.tally.addMovement(movement);
    }
  }

  get size(): number {
    return this.#tallies.size;
  }

  /** Adds what is stored, outside any transaction. Returns what then writes the sums. */
  async merge(db: GatewayDatabase): Promise<(tx: GatewayDatabase) => Promise<void>> {
    const rows: Row[] = [];
    for (const { key, tally } of this.#tallies.values()) {
      const stored = await db
        .selectFrom('tallies')
        .selectAll()
        .where((eb) => eb.and(key))
        .executeTakeFirst();
      if (stored) tally.addRow(stored);
      const { rows: count, fromCache, ...totals } = tally.totals;
      rows.push({
        ...key,
        ...totals,
        row_count: count,
        from_cache: fromCache,
        first_entry: tally.firstEntry,
        last_entry: tally.lastEntry,
        owners: packSet(tally.owners.numbers),
        prefetched_owners: packSet(tally.prefetchedOwners.numbers),
      });
      await yieldToEventLoop();
    }
    return async (tx) => {
      for (const row of rows) {
        await rowsOf(
          tx,
          `delete from tallies where ${SAME_KEY} returning 1`,
          KEY.map((column) => row[column]),
        );
        await insertRows(tx, 'tallies', Object.keys(row), [Object.values(row)]);
      }
    };
  }
}

/** The tallies that begin from `from` on and before `to`; of one application and data ID, if those are given. */
export async function* talliesBetween(
  db: GatewayDatabase,
  span: Row['span'],
  from: number,
  to: number,
  only?: Pick<Row, 'application' | 'country' | 'data_id'>,
): AsyncGenerator<Row> {
  for (let last: Row | undefined, isFull = from < to; isFull; await yieldToEventLoop()) {
    const rows = await db
      .selectFrom('tallies')
      .selectAll()
      .where('span', '=', span)
      .where('start', '>=', last?.start ?? from)
      .where('start', '<', to)
      .$if(only !== undefined, (query) => query.where((eb) => eb.and(only!)))
      .$if(last !== undefined, (query) =>
        query.where(sql<boolean>`(${sql.raw(KEY.join())}) > (${sql.join(KEY.map((column) => last![column]))})`),
      )
      .orderBy(sql.raw(KEY.join()))
      .limit(BATCH)
      .execute();
    yield* rows;
    [last, isFull] = [rows.at(-1), rows.length === BATCH];
  }
}
