import { rm } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { SekishoError } from '../../../protocol/errors.js';
import type { Span } from '../../../protocol/merkle.js';
import { write } from '../../../runtime/database/database.js';
import { readFact, writeFact } from '../../database/facts.js';
import { lastArchive } from '../archives.js';
import { lastCountersignature } from '../countersignatures.js';
import type { ExportContext } from '../export.js';
import { checkNotOnHold } from '../hold.js';
import { catchUpIndex } from '../indexing.js';
import { archivedUntil, type AuditContext, logSize, recordAction, rootAt } from '../log.js';
import { storedBetween } from '../search.js';
import { archivesIn, checkArchive, locate, sync, type Watcher, writeArchive } from './files.js';
import { deleteArchived, dropUnneeded, firstStored } from './purge.js';

// A file is written and verified; then one transaction records it, from when its entries count as archived; then they are deleted.
// A run that is cut short leaves a draft, a file that is not recorded, or entries that are not deleted. The next run takes up each.

const ENTRIES_PER_FILE = 100_000;

export type ArchiveContext = ExportContext & AuditContext;

export interface Moved {
  entries: number;
  files: string[];
  /** How many entries are old enough, but stay because the CA has not countersigned them. */
  uncountersigned: number;
}

/** Moves the countersigned entries from before a time into files in this folder. */
export async function archiveLog(
  gateway: ArchiveContext,
  path: string,
  before: number,
  watcher: Watcher = {},
): Promise<Moved> {
  const { db, config } = gateway;
  const folder = resolve(path);
  await checkNotOnHold(gateway, 'Nothing is archived');
  const { end: old } = await storedBetween(db, await logSize(db), undefined, before);
  const end = Math.min(old, (await lastCountersignature(db))?.size ?? 0);
  const moved: Moved = { entries: 0, files: [], uncountersigned: 0 };

  const last = await lastArchive(db);
  if (last && (await firstStored(db)) < last.size) {
    await checkArchive(db, locate(last, folder), { start: last.start, end: last.size }, 'no signatures', watcher);
    await deleteArchived(gateway, last.size, watcher);
  }
  for (let start; (start = await archivedUntil(db)) < end;) {
    await catchUpIndex(db, (share) => watcher.onProgress?.('Indexing', share));
    const { file, span } = await fileFrom(
      gateway,
      folder,
      { start, end: Math.min(end, start + ENTRIES_PER_FILE) },
      watcher,
    );
    await sync(folder);
    await record(gateway, file, span);
    await deleteArchived(gateway, span.end, watcher);
    moved.entries += span.end - start;
    moved.files.push(file);
  }
  await dropUnneeded(gateway, watcher);
  const archived = await archivedUntil(db);
  for (const { file, span, isDraft } of await archivesIn(folder, config))
    if (isDraft && span.start < archived) await rm(file, { force: true });
  return { ...moved, uncountersigned: Math.max(0, old - Math.max(end, archived)) };
}

/** One that begins there may be in the folder already, from a run that was cut short or from before a restore. */
async function fileFrom(
  gateway: ArchiveContext,
  folder: string,
  span: Span,
  watcher: Watcher,
): Promise<{ file: string; span: Span }> {
  const left = (await archivesIn(folder, gateway.config)).find((one) => !one.isDraft && one.span.start === span.start);
  if (!left) return { file: await writeArchive(gateway, folder, span, watcher), span };
  await checkArchive(gateway.db, left.file, left.span, gateway.trust.current().anchors, watcher);
  await sync(left.file);
  return left;
}

async function record(gateway: ArchiveContext, file: string, { start, end }: Span): Promise<void> {
  const recorded = await write(gateway.db, async (tx) => {
    const rival = await tx.selectFrom('archives').select('file').where('start', '=', start).executeTakeFirst();
    if (rival) return rival.file;
    if (((await readFact(tx, 'indexed'))?.size ?? 0) < end)
      throw new SekishoError(
        'source-unavailable',
        'The index of the audit log is being rebuilt. Archive when that has ended.',
      );
    const timeOf = async (position: number): Promise<number> =>
      (await tx.selectFrom('audit').select('at').where('position', '=', position).executeTakeFirstOrThrow()).at;
    await tx
      .insertInto('archives')
      .values({ start, size: end, file, first_at: await timeOf(start), last_at: await timeOf(end - 1) })
      .execute();
    await writeFact(tx, 'archived', end);
    await writeFact(tx, 'archivedBy', await logSize(tx));
    await recordAction(gateway, tx, 'archive', {
      file: basename(file),
      first: start,
      last: end - 1,
      root: await rootAt(tx, end),
    });
    return file;
  });
  if (recorded === file) return;
  // A file of the same name may be the recorded one, by another path.
  if (basename(recorded) !== basename(file)) await rm(file, { force: true });
  throw new SekishoError(
    'source-unavailable',
    `Another run has archived these entries meanwhile, to ${recorded}. Try again.`,
  );
}
