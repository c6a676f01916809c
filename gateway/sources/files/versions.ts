import { write } from '../../../runtime/database/database.js';
import { renewEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { type Contents, type LoadOrder, rowsIn } from './contents.js';
import { noteFault } from './faults.js';
import { mappingOf, OWNER_LIST } from './settings.js';

/** A query that began on a version may finish on it for this long after it has been replaced. */
export const KEPT_MS = 5 * 60_000;

/** Versions only rise, so an old cursor never meets other rows under its number. A load's id is its first version. */
export async function nextVersion(tx: GatewayDatabase, now: number): Promise<number> {
  const load = await tx.selectFrom('loads').select('id').orderBy('id', 'desc').limit(1).executeTakeFirst();
  const versions = tx.selectFrom('load_versions').select('version');
  const last = await versions.orderBy('version', 'desc').limit(1).executeTakeFirst();
  return Math.max((load?.id ?? 0) + 1, (last?.version ?? 0) + 1, Math.floor(now));
}

/** Makes a version the one that new queries read. */
export async function publish(
  tx: GatewayDatabase,
  { name, spec }: Pick<LoadOrder, 'name' | 'spec'>,
  { id, version, appendedSince }: { id: number; version: number; appendedSince: number },
  contents: Contents,
  now: number,
): Promise<void> {
  // It throws where another replica has taken over, and has dropped this load.
  await tx
    .updateTable('loads')
    .set({
      state: 'current',
      stamp: mappingOf(spec),
      contents: JSON.stringify(contents),
      row_count: rowsIn(contents.files),
      widest_row: contents.longest.reduce((sum, bytes) => sum + bytes, 0),
      changed_at: now,
    })
    .where('id', '=', id)
    .returning('id')
    .executeTakeFirstOrThrow();
  await tx
    .updateTable('load_versions')
    .set({ replaced_at: now })
    .where('replaced_at', 'is', null)
    .where('load_id', 'in', tx.selectFrom('loads').select('id').where('name', '=', name))
    .execute();
  await tx
    .insertInto('load_versions')
    .values({ version, load_id: id, appended_since: appendedSince, loaded_at: now })
    .execute();
  await noteFault(tx, name, undefined);
  await renewEpochs(tx, name === OWNER_LIST ? undefined : [name]);
}

export async function isKept(db: GatewayDatabase, version: number): Promise<boolean> {
  const kept = await db.selectFrom('load_versions').select('version').where('version', '=', version).execute();
  return kept.length > 0;
}

export async function dropOldVersions(db: GatewayDatabase, now: number): Promise<void> {
  const isOld = ['replaced_at', '<', now - KEPT_MS] as const;
  const old = db.selectFrom('load_versions').select('version');
  if (await old.where(...isOld).executeTakeFirst())
    await write(db, (tx) =>
      tx
        .deleteFrom('load_versions')
        .where(...isOld)
        .execute(),
    );
}
