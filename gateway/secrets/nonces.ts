import { hash } from 'node:crypto';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { sql } from 'kysely';
import { SekishoError } from '../../protocol/errors.js';
import { write } from '../../runtime/database/database.js';
import { insertRows } from '../../runtime/database/engine.js';
import { readFact, writeFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';

/** Six bytes and five bits: the most that a number holds exactly. Among a million ids, one in 10^10 nonces passes for a used one. */
const ID_RANGE = 2 ** 53;
const SWEEP_PARTS = 16;

/** One use of a nonce, as it is stored. The small key keeps the table's pages few, and so a group's sync short. */
export interface NonceUse {
  id: number;
  sentAt: number;
}

export function useOf(application: string, nonce: string, sentAt: number): NonceUse {
  return { id: Number(BigInt(`0x${hash('sha256', `${application} ${nonce}`).slice(0, 14)}`) >> 3n), sentAt };
}

/** For each, whether this is its first use. One that is older than what has been swept cannot be shown to be. */
export async function claimNonces(tx: GatewayDatabase, uses: readonly NonceUse[]): Promise<boolean[]> {
  if (uses.length === 0) return [];
  const swept = (await readFact(tx, 'noncesSweptBefore')) ?? 0;
  const rows = uses.filter(({ sentAt }) => sentAt >= swept).map(({ id, sentAt }) => [id, sentAt]);
  const fresh = new Set(await insertRows(tx, 'nonces', ['id', 'sent_at'], rows, true));
  return uses.map(({ id, sentAt }) => sentAt >= swept && fresh.delete(id));
}

/** Throws unless this is its first use. */
export async function spendNonce(tx: GatewayDatabase, use: NonceUse, gateway: string): Promise<void> {
  if (!(await claimNonces(tx, [use]))[0]) throw replayError(gateway);
}

/** In parts, so that no answer waits long for it. */
export async function sweepNonces(db: GatewayDatabase, before: number): Promise<void> {
  const width = ID_RANGE / SWEEP_PARTS;
  for (let start = 0; start < ID_RANGE; start += width) {
    const inPart = sql<boolean>`id between ${start} and ${start + (width - 1)}`;
    const { newest } = await db
      .selectFrom('nonces')
      .select(({ fn }) => fn.max<number | null>('sent_at').as('newest'))
      .where(inPart)
      .where('sent_at', '<', before)
      .executeTakeFirstOrThrow();
    if (newest === null) continue;
    await write(db, async (tx) => {
      await writeFact(tx, 'noncesSweptBefore', Math.max(newest + 1, (await readFact(tx, 'noncesSweptBefore')) ?? 0));
      await tx.deleteFrom('nonces').where(inPart).where('sent_at', '<=', newest).execute();
    });
    await yieldToEventLoop();
  }
}

export function replayError(gateway: string): SekishoError {
  return new SekishoError('replay', `${gateway} has seen this nonce before. Sign each request with a new one.`);
}
