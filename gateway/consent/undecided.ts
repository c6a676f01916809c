import { inBatches } from '../../runtime/database/batches.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { Where } from '../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Pseudonyms } from '../secrets/pseudonyms.js';
import { erasedAmong } from './erased.js';

/** Those of some owners who have no answer on record about a data ID, for any type, and have not been erased. */
export async function undecidedAmong(
  db: GatewayDatabase,
  pseudonyms: Pseudonyms,
  dataId: string,
  owners: Iterable<string>,
): Promise<string[]> {
  const undecided: string[] = [];
  for (const batch of inBatches(owners, 5000)) {
    const { text, parameters } = new Where(db).among('owner', batch).and('data_id = ?', dataId);
    const decided = new Set(
      (await rowsOf<[string]>(db, `select distinct owner from consent where ${text}`, parameters)).flat(),
    );
    const others = batch.filter((owner) => !decided.has(owner));
    const erased = await erasedAmong(db, pseudonyms, others);
    undecided.push(...others.filter((owner) => !erased.has(owner)));
  }
  return undecided;
}
