import { randomId } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import type { GatewayDatabase } from './schema.js';

// An epoch names a stretch of time in which a data ID's answers stay the same. It is random, so the platform learns
// that something changed, but not what, whose or how much.

/** Gives each data ID that is served an epoch, and takes it from the others. */
export function offerData(db: GatewayDatabase, dataIds: string[]): Promise<void> {
  return write(db, async (tx) => {
    const held = Object.keys(await currentEpochs(tx));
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
  const update = tx.updateTable('epochs').set({ epoch: randomId() });
  await (dataIds ? update.where('data_id', 'in', dataIds) : update).execute();
}

export async function currentEpochs(db: GatewayDatabase): Promise<Record<string, string>> {
  const rows = await db.selectFrom('epochs').selectAll().orderBy('data_id').execute();
  return Object.fromEntries(rows.map(({ data_id, epoch }) => [data_id, epoch]));
}

export async function epochOf(db: GatewayDatabase, dataId: string): Promise<string | undefined> {
  return (await db.selectFrom('epochs').select('epoch').where('data_id', '=', dataId).executeTakeFirst())?.epoch;
}
