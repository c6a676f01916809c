import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { CA_LOG_ENTRY, type CaLogEntry, type CaLogItem } from '../protocol/console/ca-routes.js';
import { SekishoError } from '../protocol/errors.js';
import { Schema } from '../protocol/input/schema.js';
import { digest } from '../protocol/suites.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import type { Authority } from './home.js';
import type { CaDatabase } from './schema.js';

// What a CA has decided: who, when and why. Each entry's hash covers the hash before it.

const BATCH = 2000;
const entrySchema = new Schema<CaLogEntry>('log entry', CA_LOG_ENTRY);

/** The CA as it acts with no person's decision. */
export function automatically(authority: Authority, reason: string): Authority {
  return { ...authority, actor: 'automatic', reason };
}

/** Adds an entry. `db` must be the transaction of the change, so that neither is on disk without the other. */
export function recordDecision(
  { db, clock, actor, reason }: Pick<Authority, 'db' | 'clock' | 'actor' | 'reason'>,
  action: string,
  subject: string,
  details: Record<string, unknown> = {},
): Promise<void> {
  return write(db, async (tx) => {
    const last = await tx
      .selectFrom('decisions')
      .select(['position', 'hash'])
      .orderBy('position', 'desc')
      .limit(1)
      .executeTakeFirst();
    const index = (last?.position ?? -1) + 1;
    const entry = JSON.stringify({
      index,
      at: formatTime(clock()),
      by: actor,
      action,
      subject,
      reason: reason || null,
      details,
    } satisfies CaLogEntry);
    await tx
      .insertInto('decisions')
      .values({ position: index, entry, hash: chained(last?.hash ?? '', entry) })
      .execute();
  });
}

/** Every entry, the oldest first, each checked against the one before it. */
export async function* readDecisions(db: CaDatabase): AsyncGenerator<CaLogItem> {
  let previous = { position: -1, hash: '' };
  for (;;) {
    const rows = await db
      .selectFrom('decisions')
      .selectAll()
      .where('position', '>', previous.position)
      .orderBy('position')
      .limit(BATCH)
      .execute();
    for (const row of rows) {
      const { position, entry, hash } = row;
      const fault =
        position !== previous.position + 1 ? 'gap' : hash !== chained(previous.hash, entry) ? 'changed' : undefined;
      const read = readEntry(entry);
      yield { ...read, index: position, hash, fault: fault ?? (read ? null : 'changed') };
      previous = row;
    }
    if (rows.length < BATCH) return;
    await yieldToEventLoop();
  }
}

function chained(previousHash: string, entry: string): string {
  return digest(`${previousHash}\n${entry}`);
}

/** Nothing, where the text has been changed into something that is no entry. */
function readEntry(text: string): CaLogEntry | undefined {
  try {
    return entrySchema.parse(Buffer.from(text));
  } catch (error) {
    if (error instanceof SekishoError) return undefined;
    throw error;
  }
}
