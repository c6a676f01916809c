import { write } from '../../runtime/database/database.js';
import { engineOf, untyped } from '../../runtime/database/engine.js';
import { recordAction } from '../audit/log.js';
import type { GatewayHome } from './home.js';

/** Stores every secret under a new storage key. Returns false where the old key is in the environment, and so not ours to drop. */
export async function rotateStorageKey(gateway: GatewayHome): Promise<boolean> {
  const { db, vault, keys, grants } = gateway;
  const exclusively = (step: () => void): Promise<void> => write(db, () => Promise.resolve(step()));
  return vault.rotate(exclusively, async () => {
    await write(db, async (tx) => {
      await keys.rewrap(tx);
      await grants.rewrap(tx);
      await recordAction(gateway, tx, 'rotate-storage-key');
    });
    await engineOf(db).scrub(untyped(db));
  });
}
