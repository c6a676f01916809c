import { rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from './schema.js';

/** An owner's id, and then the other spellings under which release 1 stored something of theirs. */
export async function storedSpellings(db: GatewayDatabase, owner: string): Promise<string[]> {
  const formers = await rowsOf<[string]>(db, 'select former from former_ids where owner = ? order by former', [owner]);
  return [owner, ...formers.flat()];
}

/** The last step of an erasure, since the others find what to delete through these. */
export async function deleteFormerIds(tx: GatewayDatabase, owner: string): Promise<void> {
  await tx.deleteFrom('former_ids').where('owner', '=', owner).execute();
}
