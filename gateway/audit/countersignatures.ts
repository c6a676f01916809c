import { type Break, countersignature } from '../../protocol/messages/checkpoint.js';
import { readFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';

export function lastCountersignature(db: GatewayDatabase): Promise<{ size: number; signed: string } | undefined> {
  return db
    .selectFrom('countersignatures')
    .select(['size', 'signed'])
    .orderBy('period', 'desc')
    .limit(1)
    .executeTakeFirst();
}

/** The logs that were lost in restores. Where there is one, a list of recipients may lack some. */
export async function knownBreaks(db: GatewayDatabase): Promise<Break[]> {
  const last = await lastCountersignature(db);
  const hold = await readFact(db, 'hold');
  const accepted = last ? countersignature.unverifiedClaims(last.signed).breaks : [];
  return [...accepted, ...(hold?.state === 'behind' ? [{ ...hold.lost, reason: hold.reason ?? '' }] : [])];
}
