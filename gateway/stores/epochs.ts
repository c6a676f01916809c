import { digest, randomId } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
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
  const update = tx.updateTable('epochs').set({ epoch: randomId() });
  await (dataIds ? update.where('data_id', 'in', dataIds) : update).execute();
}

export interface Marks {
  /** Undefined for a data ID that is not served. */
  epoch: string | undefined;
  /** Changes with every load of tables or lists, but not with one owner's decision. */
  load: string;
}

/** Reads epochs. `circumstances` names what else answers depend on, outside the database: anchors and revocations. */
export class Epochs {
  constructor(private readonly circumstances: () => string) {}

  async all(db: GatewayDatabase): Promise<Record<string, string>> {
    const rows = await db
      .selectFrom('epochs')
      .selectAll()
      .where('data_id', '!=', EVERYTHING)
      .orderBy('data_id')
      .execute();
    return Object.fromEntries(rows.map(({ data_id, epoch }) => [data_id, this.#seen(epoch)]));
  }

  async of(db: GatewayDatabase, dataId: string): Promise<Marks> {
    const rows = await db.selectFrom('epochs').selectAll().where('data_id', 'in', [dataId, EVERYTHING]).execute();
    const [epoch, load = ''] = [dataId, EVERYTHING].map((id) => rows.find(({ data_id }) => data_id === id)?.epoch);
    return { epoch: epoch && this.#seen(epoch), load: this.#seen(load) };
  }

  #seen(stored: string): string {
    return digest(`${stored} ${this.circumstances()}`).slice(0, 32);
  }
}
