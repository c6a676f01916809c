import type { Bars } from '../protocol/messages/standing.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { beginEpoch } from './group-epochs.js';
import type { Authority } from './home.js';
import { recordDecision } from './log.js';
import type { CaDatabase, CaTables } from './schema.js';

// A restored CA has forgotten what it issued, revoked and countersigned since its backup.

export async function markCaRestored(authority: Authority, backupMadeAt: string): Promise<void> {
  const { db, clock, config } = authority;
  await write(db, async (tx) => {
    await tx.insertInto('restores').values({ at: clock(), resumed: 0 }).execute();
    await beginEpoch(tx, clock());
    await recordDecision({ ...authority, db: tx }, 'restore', config.name, { backupMadeAt });
  });
}

export async function resumeRenewals(authority: Authority): Promise<void> {
  await write(authority.db, async (db) => {
    const resumed = await db
      .updateTable('restores')
      .set({ resumed: 1 })
      .where('resumed', '=', 0)
      .returning('at')
      .execute();
    if (resumed.length > 0) await recordDecision({ ...authority, db }, 'resume-renewals', authority.config.name);
  });
}

export function lastRestore(db: CaDatabase): Promise<CaTables['restores'] | undefined> {
  return db.selectFrom('restores').selectAll().orderBy('at', 'desc').limit(1).executeTakeFirst();
}

/** A revoked party may hold certificates whose serial numbers were lost. Those are revoked by name, and by when they were issued. */
export async function barsOf(db: CaDatabase, now: number): Promise<Bars | undefined> {
  const restore = await lastRestore(db);
  if (!restore) return undefined;
  const parties = await db
    .selectFrom('requests')
    .select(['role', 'name'])
    .distinct()
    .where('revoked_at', '<=', now)
    .where('revoked_at', '>=', (eb) => eb.selectFrom('restores').select(({ fn }) => fn.min('at').as('at')))
    .where('revocation_reason', '!=', 'superseded')
    .execute();
  return { issuedBefore: formatTime(restore.at), parties };
}
