import { sql } from 'kysely';
import { isOwnerList } from '../../../formats/records.js';
import { MustReadAgain } from '../../../formats/sheet.js';
import { InputError } from '../../../protocol/input/issues.js';
import { isComparable, OWNER_FIELD } from '../../../protocol/model.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf, rowsOf } from '../../../runtime/database/engine.js';
import { Where } from '../../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { type Contents, type LoadedFile, type LoadOrder, NeedsNewTable, rowsIn, TakenOver } from './contents.js';
import { type BatchCheck, RowCopier } from './copy-rows.js';
import { abandon, checkReserved, hideFrom, removedRanges, reservationsIn, reserve, reveal } from './hidden-rows.js';
import { type CurrentLoad, currentLoad } from './load.js';
import { roomsFor } from './positions.js';
import { columnName, LONGEST_INDEXED, tableName } from './row-tables.js';
import { nextVersion, publish } from './versions.js';

/**
 * Makes the next version of a load in its own table: adds the rows that are new, and hides those of files that are gone or
 * replaced. Queries see none of it until all is sound. Throws `NeedsNewTable` where that is the better way, or the only one.
 */
export async function updateLoad(
  db: GatewayDatabase,
  order: LoadOrder,
  load: CurrentLoad,
  now: () => number,
): Promise<void> {
  const { id, contents } = load;
  if (!contents) throw new NeedsNewTable();
  const { files } = order;
  const kept = files.map(({ continues }) => continues);
  const keptKeys = new Set(kept.map((file) => file?.key));
  const [staying, going] = [kept.filter((file) => !!file), contents.files.filter(({ key }) => !keptKeys.has(key))];
  // A crash may have left rows, or another replica may be writing some.
  await abandon(db, id);
  const gone = [...going, ...(await removedRanges(db, id))];
  // So a table never holds more removed rows than current ones, however often a file is replaced.
  if (staying.length === 0 || rowsIn(gone) > rowsIn(staying)) throw new NeedsNewTable();
  const rooms = roomsFor(kept, gone);
  const changed = [...files.keys()].filter((index) => files[index]!.bytes !== kept[index]?.bytes);

  const checkCurrent = async (tx: GatewayDatabase): Promise<void> => {
    if ((await currentLoad(tx, order.name, load)) !== load) throw new TakenOver();
  };
  const reservations = await write(db, async (tx) => {
    await checkCurrent(tx);
    if ((await reservationsIn(tx, id)).length > 0) throw new TakenOver();
    const reserved = new Map<number, string>();
    for (const index of changed) reserved.set(index, await reserve(tx, id, rooms[index]!));
    return reserved;
  });

  const copier = new RowCopier(db, id, order, contents.longest);
  const loaded = [...kept] as LoadedFile[];
  let reading = -1;
  try {
    for (const [index, reservation] of reservations) {
      const check: BatchCheck = async (tx, owners) => {
        await checkReserved(tx, reservation);
        if (outgrowsIndex(order, contents.longest, copier.longest)) throw new NeedsNewTable();
        // Only a reading of all files can name both places of an owner who is listed twice, or has the rows of an erased one.
        if (isOwnerList(order.spec) && (owners.erased > 0 || (await holdsAny(tx, id, order, owners.all))))
          throw new NeedsNewTable();
      };
      loaded[index] = await copier.copy(files[(reading = index)]!, rooms[index]!, kept[index], check);
    }
    const end = contents.files.findLast(({ first, last }) => first <= last)?.last ?? -Infinity;
    const onlyAppends = going.length === 0 && changed.every((index) => rooms[index]!.first > end);
    const next: Contents = { files: loaded, longest: copier.longest };
    await write(db, async (tx) => {
      await checkCurrent(tx);
      const version = await nextVersion(tx, now());
      for (const [index, reservation] of reservations) await reveal(tx, reservation, loaded[index]!.last, version);
      for (const file of going) if (file.first <= file.last) await hideFrom(tx, id, file, version);
      await publish(tx, order, { id, version, appendedSince: onlyAppends ? load.appendedSince : version }, next, now());
      // PostgreSQL renews its statistics by itself. SQLite's are renewed each time that the table has doubled.
      if (engineOf(tx).name === 'sqlite' && magnitudeOf(next) > magnitudeOf(contents))
        await sql`analyze ${sql.table(tableName(id))}`.execute(tx);
    });
  } catch (error) {
    if (!order.signal.aborted) await abandon(db, id, [...reservations.values()]);
    // Another fault must not hide an owner who is listed twice.
    if (error instanceof InputError && isOwnerList(order.spec)) throw new NeedsNewTable();
    if (!(error instanceof MustReadAgain)) throw error;
    const again = files.with(reading, { ...files[reading]!, continues: undefined });
    await updateLoad(db, { ...order, files: again }, load, now);
  }
}

function magnitudeOf({ files }: Contents): number {
  return Math.floor(Math.log2(rowsIn(files)));
}

/** Whether a field that has an index has got a value that is too long for one. */
function outgrowsIndex({ spec }: LoadOrder, before: number[], after: number[]): boolean {
  return spec.columns.some(
    ({ type }, index) => isComparable(type) && before[index]! <= LONGEST_INDEXED && after[index]! > LONGEST_INDEXED,
  );
}

async function holdsAny(tx: GatewayDatabase, id: number, { spec }: LoadOrder, owners: string[]): Promise<boolean> {
  const column = columnName(spec.columns.findIndex(({ name }) => name === OWNER_FIELD));
  const { text, parameters } = new Where(tx).among(column, owners);
  return (await rowsOf(tx, `select 1 from ${tableName(id)} where ${text} limit 1`, parameters)).length > 0;
}
