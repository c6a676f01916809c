import { sql } from 'kysely';
import { readRecords, type RecordFile } from '../../../formats/records.js';
import type { OnProgress } from '../../../formats/sheet.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf, insertRows } from '../../../runtime/database/engine.js';
import { erasedAmong } from '../../consent/erased.js';
import { renewEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { Pseudonyms } from '../../secrets/pseudonyms.js';
import { columnName, tableName } from './loaded-table.js';
import { createRows, indexRows } from './row-tables.js';
import { OWNER_LIST } from './settings.js';

/** A query that began on a replaced load may finish on it for this long, unless two more loads follow. */
const RETIRED_MS = 5 * 60_000;
const RETIRED_KEPT = 2;

export interface LoadOrder {
  name: string;
  spec: RecordFile;
  /** Identifies the file's state and its mapping. */
  stamp: string;
  onProgress: OnProgress;
  /** Rows of erased owners are not loaded. */
  pseudonyms: Pseudonyms;
  /** Throws to abandon the load. */
  checkStillWanted: () => Promise<void>;
}

/** Loads a file into a new table beside the current one, and swaps them only once all of it is sound. */
export async function loadFile(db: GatewayDatabase, order: LoadOrder, now: () => number): Promise<number> {
  const { name, spec, stamp } = order;
  const id = await createTable(db, order, now());
  try {
    let count = 0;
    const columns = ['position', ...spec.columns.map((_, index) => columnName(index))];
    const ownerAt = spec.columns.findIndex((column) => column.name === OWNER_FIELD);
    for await (const records of readRecords(spec, order.onProgress)) {
      await order.checkStillWanted();
      await write(db, async (tx) => {
        const owners = [...new Set(records.map((values) => values[ownerAt]))].filter(
          (owner) => typeof owner === 'string',
        );
        const erased: Set<unknown> = await erasedAmong(tx, order.pseudonyms, owners);
        const kept = records.filter((values) => !erased.has(values[ownerAt]));
        await insertRows(
          tx,
          tableName(id),
          columns,
          kept.map((values) => [++count, ...values]),
        );
      });
    }
    await indexRows(db, id, spec.columns);
    await order.checkStillWanted();
    await write(db, async (tx) => {
      await retire(tx, name, now());
      // It throws where another replica has taken over, and has dropped this load.
      await tx
        .updateTable('loads')
        .set({ state: 'current', stamp, row_count: count, changed_at: now() })
        .where('id', '=', id)
        .returning('id')
        .executeTakeFirstOrThrow();
      await renewEpochs(tx, name === OWNER_LIST ? undefined : [name]);
    });
    return count;
  } catch (error) {
    await dropLoad(db, id);
    throw error;
  }
}

export function currentLoads(db: GatewayDatabase): Promise<{ name: string; rows: number; loadedAt: number }[]> {
  return db
    .selectFrom('loads')
    .select(['name', 'row_count as rows', 'changed_at as loadedAt'])
    .where('state', '=', 'current')
    .execute();
}

export async function currentStamp(db: GatewayDatabase, name: string): Promise<string | undefined> {
  const load = await db
    .selectFrom('loads')
    .select('stamp')
    .where('name', '=', name)
    .where('state', '=', 'current')
    .executeTakeFirst();
  return load?.stamp;
}

/** Drops loads that a crash left unfinished, and those of files that are no longer configured. */
export async function dropLeftovers(db: GatewayDatabase, names: string[]): Promise<void> {
  for (const { id, name, state } of await db.selectFrom('loads').select(['id', 'name', 'state']).execute()) {
    if (state !== 'loading' && names.includes(name)) continue;
    await write(db, async (tx) => {
      await dropLoad(tx, id);
      if (state === 'current') await renewEpochs(tx);
    });
  }
}

export async function dropRetired(db: GatewayDatabase, now: number): Promise<void> {
  const retired = await db
    .selectFrom('loads')
    .selectAll()
    .where('state', '=', 'retired')
    .orderBy('changed_at', 'desc')
    .execute();
  for (const [index, { id, name, changed_at }] of retired.entries()) {
    const newer = retired.slice(0, index).filter((other) => other.name === name).length;
    if (newer >= RETIRED_KEPT || now - changed_at > RETIRED_MS) await dropLoad(db, id);
  }
}

function createTable(db: GatewayDatabase, { name, spec }: LoadOrder, now: number): Promise<number> {
  const fields = JSON.stringify(spec.columns.map(({ name, type }) => ({ name, type })));
  return write(db, async (tx) => {
    // Ids only rise, so an old cursor never meets another load under its number.
    const last = await tx
      .selectFrom('loads')
      .select((eb) => eb.fn.max<number | null>('id').as('id'))
      .executeTakeFirstOrThrow();
    const id = Math.max((last.id ?? 0) + 1, Math.floor(now));
    await tx
      .insertInto('loads')
      .values({ id, name, fields, stamp: '', state: 'loading', row_count: 0, changed_at: now })
      .execute();
    await createRows(tx, id, spec.columns);
    return id;
  });
}

async function retire(tx: GatewayDatabase, name: string, now: number): Promise<void> {
  await tx
    .updateTable('loads')
    .set({ state: 'retired', changed_at: now })
    .where('name', '=', name)
    .where('state', '=', 'current')
    .execute();
}

function dropLoad(db: GatewayDatabase, id: number): Promise<void> {
  return write(db, async (tx) => {
    // A backup may be reading the table, and every writer would wait behind us. The drop is tried again later.
    if (engineOf(tx).name === 'postgres') await sql`set local lock_timeout = '100ms'`.execute(tx);
    await sql`drop table if exists ${sql.table(tableName(id))}`.execute(tx);
    await tx.deleteFrom('loads').where('id', '=', id).execute();
  });
}
