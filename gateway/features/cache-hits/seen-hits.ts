import type { HitCount } from '../../../protocol/messages/cache-report.js';
import type { GatewayDatabase } from '../../database/schema.js';

/** By how much a line's total has grown since it was last seen. Call it in the transaction that logs those hits. */
export async function takeNewHits(tx: GatewayDatabase, { id, hits }: HitCount, now: number): Promise<number> {
  const seen = await tx.selectFrom('seen_hits').select('hits').where('id', '=', id).executeTakeFirst();
  const added = hits - (seen?.hits ?? 0);
  if (added <= 0) return 0;
  const row = { id, hits, seen_at: now };
  await tx
    .insertInto('seen_hits')
    .values(row)
    .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
    .execute();
  return added;
}

export async function sweepSeenHits(tx: GatewayDatabase, before: number): Promise<void> {
  await tx.deleteFrom('seen_hits').where('seen_at', '<', before).execute();
}
