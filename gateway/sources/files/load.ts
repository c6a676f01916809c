import { sql } from 'kysely';
import type { RecordFile } from '../../../formats/records.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf } from '../../../runtime/database/engine.js';
import { renewEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { Contents, LoadOrder } from './contents.js';
import { RowCopier } from './copy-rows.js';
import { dropUnread } from './hidden-rows.js';
import { spread } from './positions.js';
import { createRows, indexRows, tableName } from './row-tables.js';
import { dropOldVersions, KEPT_MS, nextVersion, publish } from './versions.js';

/** A table that has been replaced goes early once this many more have been. */
const RETIRED_KEPT = 2;

export interface CurrentLoad {
  id: number;
  version: number;
  appendedSince: number;
  stamp: string;
  /** Undefined in a load that release 1 made. */
  contents: Contents | undefined;
}

/** Loads all files into a new table beside the current one, and swaps them only once all of it is sound. */
export async function loadWhole(db: GatewayDatabase, order: LoadOrder, now: () => number): Promise<void> {
  const { name, spec, files } = order;
  const id = await createTable(db, name, spec, now());
  try {
    const copier = new RowCopier(db, id, order);
    const loaded: Contents['files'] = [];
    for (const [index, room] of spread(files.length).entries()) loaded.push(await copier.copy(files[index]!, room));
    await indexRows(db, id, spec.columns);
    await write(db, async (tx) => {
      await retire(tx, name, now());
      await publish(
        tx,
        order,
        { id, version: id, appendedSince: id },
        { files: loaded, longest: copier.longest },
        now(),
      );
    });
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

/** `known` is given back while it is current. */
export async function currentLoad(
  db: GatewayDatabase,
  name: string,
  known?: CurrentLoad,
): Promise<CurrentLoad | undefined> {
  const current = db
    .selectFrom('loads')
    .innerJoin('load_versions', 'load_id', 'id')
    .where('name', '=', name)
    .where('replaced_at', 'is', null)
    .select('version');
  if (known && (await current.executeTakeFirst())?.version === known.version) return known;
  const load = await current.select(['id', 'appended_since as appendedSince', 'stamp', 'contents']).executeTakeFirst();
  return load && { ...load, contents: load.contents === null ? undefined : (JSON.parse(load.contents) as Contents) };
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

/** Drops the versions that no query may read any longer, and the tables and rows that only they had. */
export async function dropRetired(db: GatewayDatabase, now: number): Promise<void> {
  const retired = await db
    .selectFrom('loads')
    .selectAll()
    .where('state', '=', 'retired')
    .orderBy('changed_at', 'desc')
    .execute();
  for (const [index, { id, name, changed_at }] of retired.entries()) {
    const newer = retired.slice(0, index).filter((other) => other.name === name).length;
    if (newer >= RETIRED_KEPT || now - changed_at > KEPT_MS) await dropLoad(db, id);
  }
  await dropOldVersions(db, now);
  await dropUnread(db);
}

function createTable(db: GatewayDatabase, name: string, spec: RecordFile, now: number): Promise<number> {
  const fields = JSON.stringify(spec.columns.map(({ name, type }) => ({ name, type })));
  return write(db, async (tx) => {
    const id = await nextVersion(tx, now);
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
    await tx.deleteFrom('hidden_rows').where('load_id', '=', id).execute();
    await tx.deleteFrom('load_versions').where('load_id', '=', id).execute();
    await tx.deleteFrom('loads').where('id', '=', id).execute();
  });
}
