import { write } from '../../runtime/database/database.js';
import { writeInGroup } from '../../runtime/database/group-commit.js';
import type { GatewayDatabase } from './schema.js';

/** True the first time that an application uses a nonce. The claim is on disk before this returns. */
export async function claimNonce(
  db: GatewayDatabase,
  application: string,
  nonce: string,
  keepUntil: number,
): Promise<boolean> {
  const { numInsertedOrUpdatedRows } = await writeInGroup(db, (tx) =>
    tx
      .insertInto('nonces')
      .values({ application, nonce, keep_until: keepUntil })
      .onConflict((conflict) => conflict.doNothing())
      .executeTakeFirstOrThrow(),
  );
  return numInsertedOrUpdatedRows === 1n;
}

export async function sweepNonces(db: GatewayDatabase, now: number): Promise<void> {
  await write(db, (tx) => tx.deleteFrom('nonces').where('keep_until', '<', now).execute());
}
