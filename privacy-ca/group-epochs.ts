import type { CaDatabase } from './schema.js';

export async function currentEpoch(db: CaDatabase): Promise<number> {
  return (await db.selectFrom('group_epochs').select('epoch').executeTakeFirst())?.epoch ?? 0;
}

/** No key that is out opens what is encrypted from now on. It goes by the clock, so that a restored CA uses no epoch twice. */
export async function beginEpoch(tx: CaDatabase, now: number): Promise<void> {
  const epoch = Math.max(Math.floor(now), (await currentEpoch(tx)) + 1);
  await tx.deleteFrom('group_epochs').execute();
  await tx.deleteFrom('group_holders').execute();
  await tx.insertInto('group_epochs').values({ epoch }).execute();
}
