import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { sql } from 'kysely';
import { randomId } from '../../../protocol/suites.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf } from '../../../runtime/database/engine.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { TakenOver } from './contents.js';
import type { Range } from './positions.js';
import { tableName } from './row-tables.js';

// One table holds every version of a load. Rows that are being added are hidden from all versions, and then from the earlier
// ones. Rows that have been removed are hidden from the later ones, and deleted once no earlier one is kept.

/** As `from_version`: rows that were added, and those of an addition that was given up. Any real version is higher. */
const [ADDED, ABANDONED] = [0, 1];
const FOR_EVER = Number.MAX_SAFE_INTEGER;
const DELETED_AT_ONCE = 5000;

/** The test that a row belongs to a version, and its parameters. Being part of the read, it also holds while rows are added. */
export function inVersion(db: GatewayDatabase, id: number, version: number): [string, ...number[]] {
  const hidden = 'select 1 from hidden_rows where load_id = ? and to_version > ? and from_version <= ?';
  const test = `not exists (${hidden} and ${tableName(id)}.position between first_position and last_position)`;
  const parameters = [id, version, version];
  // Usually nothing is hidden. PostgreSQL finds that out once, whereas SQLite would search again for each row.
  return engineOf(db).name === 'sqlite'
    ? [`(not exists (${hidden}) or ${test})`, ...parameters, ...parameters]
    : [test, ...parameters];
}

/** Hides positions from all versions, so that rows can be written there. Returns the reservation. */
export function reserve(tx: GatewayDatabase, id: number, room: Range): Promise<string> {
  return hideFrom(tx, id, room, ADDED);
}

export async function hideFrom(tx: GatewayDatabase, id: number, range: Range, version: number): Promise<string> {
  const row = { id: randomId(), load_id: id, first_position: range.first, last_position: range.last };
  await tx
    .insertInto('hidden_rows')
    .values({ ...row, from_version: version, to_version: FOR_EVER })
    .execute();
  return row.id;
}

export async function checkReserved(tx: GatewayDatabase, reservation: string): Promise<void> {
  const held = tx.selectFrom('hidden_rows').select('id').where('id', '=', reservation);
  if (!(await held.where('from_version', '=', ADDED).executeTakeFirst())) throw new TakenOver();
}

/** Shows the rows of a reservation, which end at `last`, from this version on. */
export async function reveal(tx: GatewayDatabase, reservation: string, last: number, version: number): Promise<void> {
  await checkReserved(tx, reservation);
  await tx
    .updateTable('hidden_rows')
    .set({ last_position: last, to_version: version })
    .where('id', '=', reservation)
    .execute();
}

/** Ends these reservations, or all in a load, and deletes their rows. Whoever still writes there fails. */
export async function abandon(db: GatewayDatabase, id: number, reservations?: string[]): Promise<void> {
  const open = await reservationsIn(db, id);
  for (const reservation of open.filter((one) => reservations?.includes(one) ?? true)) {
    await write(db, (tx) =>
      tx
        .updateTable('hidden_rows')
        .set({ from_version: ABANDONED })
        .where('id', '=', reservation)
        .where('to_version', '=', FOR_EVER)
        .execute(),
    );
  }
  await dropUnread(db, id);
}

export async function reservationsIn(db: GatewayDatabase, id: number): Promise<string[]> {
  const hidden = db.selectFrom('hidden_rows').select('id').where('load_id', '=', id);
  const open = await hidden.where('from_version', '=', ADDED).where('to_version', '=', FOR_EVER).execute();
  return open.map((row) => row.id);
}

/** The rows that have been removed, and are still in the table. */
export function removedRanges(db: GatewayDatabase, id: number): Promise<Range[]> {
  return db
    .selectFrom('hidden_rows')
    .select(['first_position as first', 'last_position as last'])
    .where('load_id', '=', id)
    .where('from_version', '>', ADDED)
    .execute();
}

/** Deletes the rows that no kept version has, and forgets what is hidden from none, in one load or in all. */
export async function dropUnread(db: GatewayDatabase, id?: number): Promise<void> {
  const oldest = sql<number>`(select min(version) from load_versions where load_versions.load_id = hidden_rows.load_id)`;
  const unread = await db
    .selectFrom('hidden_rows')
    .selectAll()
    .$if(id !== undefined, (all) => all.where('load_id', '=', id!))
    .where((eb) =>
      eb.or([eb('to_version', '<=', oldest), eb('from_version', '>', ADDED).and('from_version', '<=', oldest)]),
    )
    .execute();
  for (const hidden of unread) {
    const table = sql.table(tableName(hidden.load_id));
    const some = sql`select position from ${table} where position between ${hidden.first_position} and ${hidden.last_position}`;
    const deleteSome = async (tx: GatewayDatabase): Promise<'more' | 'done'> => {
      // Once it is gone, its positions may be in use again.
      if (!(await tx.selectFrom('hidden_rows').select('id').where('id', '=', hidden.id).executeTakeFirst()))
        return 'done';
      const deletion = sql`delete from ${table} where position in (${some} limit ${sql.lit(DELETED_AT_ONCE)})`;
      if (hidden.from_version !== ADDED && (await deletion.execute(tx)).numAffectedRows) return 'more';
      await tx.deleteFrom('hidden_rows').where('id', '=', hidden.id).execute();
      return 'done';
    };
    while ((await write(db, deleteSome)) === 'more') await yieldToEventLoop();
  }
}
