import { setTimeout as sleep } from 'node:timers/promises';
import { CACHE_REPORT_LIMITS } from '../../../protocol/messages/cache-report.js';
import { write } from '../../../runtime/database/database.js';
import { rowsOf } from '../../../runtime/database/engine.js';
import type { HasDatabase } from '../../database/context.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { DisclosureEvent } from '../entries.js';
import { batchesOf } from '../log.js';
import { dropSetsBefore } from '../owners/sets.js';
import type { Watcher } from './files.js';

/** One transaction deletes what belongs to at most this many entries. */
const STEP = 1000;
/** Between two transactions, so that a writer in another process gets its turn. */
const PAUSE_MS = 5;

/** The first entry whose text is in the database. */
export function firstStored(db: GatewayDatabase): Promise<number> {
  return least(db, 'select min(position) from audit');
}

/** Deletes the entries before `end`, which must be archived. Their hashes stay, and so do the pages that may yet be reported. */
export async function deleteArchived(
  { db, clock }: HasDatabase,
  end: number,
  { onProgress, signal }: Watcher,
): Promise<void> {
  const start = await firstStored(db);
  for await (const batch of batchesOf(db, { start, end })) {
    await write(db, async (tx) => {
      const stored = tx.selectFrom('audit').where('position', '<', batch.end);
      for (const { position, entry } of await stored
        .select(['position', 'entry'])
        .where('kind', '=', 'disclosure')
        .execute()) {
        const { cacheUntil } = JSON.parse(entry) as DisclosureEvent;
        const keepUntil = cacheUntil ? Date.parse(cacheUntil) + CACHE_REPORT_LIMITS.ageMs : -Infinity;
        if (keepUntil <= clock()) continue;
        const text = `insert into archived_pages (position, keep_until, entry, owners)
          select position, cast(? as bigint), entry, owners from audit where position = ? returning position`;
        await rowsOf(tx, text, [keepUntil, position]);
      }
      await tx
        .insertInto('archived_hashes')
        .columns(['position', 'hashes'])
        .expression(stored.select(['position', 'hashes']))
        .execute();
      await tx.deleteFrom('audit').where('position', '<', batch.end).execute();
    });
    onProgress?.('Deleting the archived entries', (batch.end - start) / (end - start));
    await sleep(PAUSE_MS, undefined, { signal });
  }
}

/** Deletes the archived pages of which no report can come any more, and then the sets of owners that nothing stored names. */
export async function dropUnneeded({ db, clock }: HasDatabase, { signal }: Watcher): Promise<void> {
  const now = clock();
  const firstEnded = 'select min(position) from archived_pages where keep_until <= ?';
  for (let first; (first = await least(db, firstEnded, now)) < Infinity;) {
    const end = first + STEP;
    await write(db, (tx) =>
      tx.deleteFrom('archived_pages').where('position', '<', end).where('keep_until', '<=', now).execute(),
    );
    await sleep(PAUSE_MS, undefined, { signal });
  }
  // In this order, so that a page that another run moves meanwhile is seen.
  const needed = Math.min(await firstStored(db), await least(db, 'select min(position) from archived_pages'));
  for (let first; (first = await least(db, 'select min(used) from owner_sets')) < needed;) {
    const end = Math.min(needed, first + STEP);
    await write(db, (tx) => dropSetsBefore(tx, end));
    await sleep(PAUSE_MS, undefined, { signal });
  }
}

async function least(db: GatewayDatabase, text: string, ...parameters: number[]): Promise<number> {
  return (await rowsOf<[number | null]>(db, text, parameters))[0]![0] ?? Infinity;
}
