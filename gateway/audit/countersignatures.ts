import { type Break, countersignature, type Countersignature } from '../../protocol/messages/checkpoint.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { readFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';

/** The last countersignature of each such period is kept. */
const PERIOD_MS = 10 * 60_000;

export async function storeCountersignature(
  tx: GatewayDatabase,
  { at, size }: Countersignature,
  signed: string,
): Promise<void> {
  const row = { period: Math.floor(Date.parse(at) / PERIOD_MS), size, signed };
  await tx
    .insertInto('countersignatures')
    .values(row)
    .onConflict((conflict) => conflict.column('period').doUpdateSet(row).where('countersignatures.size', '<=', size))
    .execute();
}

/** Those of logs longer than `start` and no longer than `end`, the oldest first. */
export function countersignaturesBetween(
  db: GatewayDatabase,
  start: number,
  end: number,
): Promise<{ size: number; signed: string }[]> {
  return db
    .selectFrom('countersignatures')
    .select(['size', 'signed'])
    .where('size', '>', start)
    .where('size', '<=', end)
    .orderBy('period')
    .execute();
}

export function lastCountersignature(db: GatewayDatabase): Promise<{ size: number; signed: string } | undefined> {
  return db
    .selectFrom('countersignatures')
    .select(['size', 'signed'])
    .orderBy('period', 'desc')
    .limit(1)
    .executeTakeFirst();
}

/** The greatest size, up to this one, of which a countersignature is kept. */
export async function lastCountersignedWithin(db: GatewayDatabase, size: number): Promise<number> {
  const text = 'select max(size) from countersignatures where size <= ?';
  return (await rowsOf<[number | null]>(db, text, [size]))[0]![0] ?? 0;
}

/** The logs that were lost in restores. Where there is one, a list of recipients may lack some. */
export async function knownBreaks(db: GatewayDatabase): Promise<Break[]> {
  const last = await lastCountersignature(db);
  const hold = await readFact(db, 'hold');
  const accepted = last ? countersignature.unverifiedClaims(last.signed).breaks : [];
  return [...accepted, ...(hold?.state === 'behind' ? [{ ...hold.lost, reason: hold.reason ?? '' }] : [])];
}
