import { createWriteStream, existsSync } from 'node:fs';
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { codeOf, SekishoError } from '../../../protocol/errors.js';
import { fileError, InputError } from '../../../protocol/input/issues.js';
import type { Span } from '../../../protocol/merkle.js';
import { randomId } from '../../../protocol/suites.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { archiveName, archivePrefix, spanInName } from '../archive-names.js';
import type { Archive } from '../archives.js';
import { type ExportContext, exportLog } from '../export.js';
import { logSize, rootAt } from '../log.js';
import { AuditFault, type Expected, verifyFile } from '../verify.js';

/** How long work is followed and stopped. */
export interface Watcher {
  onProgress?: (step: string, share: number) => void;
  signal?: AbortSignal;
}

/** Writes these entries to a file, which has its name only once it is on the disk and has verified. Returns its path. */
export async function writeArchive(
  gateway: ExportContext,
  folder: string,
  span: Span,
  watcher: Watcher,
): Promise<string> {
  const name = archiveName(gateway.config, span);
  const file = join(folder, name);
  const draft = `${file}.${randomId()}.tmp`;
  const onProgress = (share: number): void => watcher.onProgress?.(`Writing ${name}`, share);
  try {
    await pipeline(
      exportLog(gateway, span, { isPart: true, folder, onProgress }),
      createWriteStream(draft, { mode: 0o600, flags: 'wx' }),
      { signal: watcher.signal },
    );
    await sync(draft);
    await checkArchive(gateway.db, draft, span, gateway.trust.current().anchors, watcher).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      const message = `Entries ${span.start} to ${span.end - 1} do not verify, and stay in the database. ${error.issues[0]!.message}`;
      throw new SekishoError('input-invalid', message);
    });
    await rename(draft, file);
    return file;
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw cause instanceof SekishoError ? cause : fileError(file, cause);
  }
}

/** Refuses a file unless it is sound, and holds just these entries of this log. */
export async function checkArchive(
  db: GatewayDatabase,
  file: string,
  { start, end }: Span,
  anchors: Expected['anchors'],
  { onProgress, signal }: Watcher,
): Promise<void> {
  const verified = await verifyFile(file, { anchors }, (share) => {
    signal?.throwIfAborted();
    onProgress?.(`Checking entries ${start} to ${end - 1}`, share);
  }).catch((error: unknown) => {
    throw error instanceof AuditFault ? new InputError([{ file, line: error.line, message: error.message }]) : error;
  });
  const refuse = (message: string): InputError => new InputError([{ file, message }]);
  if (
    verified.start !== start ||
    verified.size !== end ||
    end > (await logSize(db)) ||
    verified.root !== (await rootAt(db, end))
  )
    throw refuse(
      `It does not hold entries ${start} to ${end - 1} of this log. If it is of a log that was lost in a restore, keep it in another folder.`,
    );
  if (anchors !== 'no signatures' && (verified.countersigned?.size ?? 0) < end)
    throw refuse('No countersignature under an anchor that this gateway trusts covers its entries.');
}

/** Where a recorded file is now: in this folder, or else where it was written. */
export function locate({ file, start, size }: Archive, folder?: string): string {
  const places = [...(folder === undefined ? [] : [join(folder, basename(file))]), file];
  const found = places.find((place) => existsSync(place));
  if (found !== undefined) return found;
  const message = `This file, with entries ${start} to ${size - 1}, is missing. Put it back, or name the folder that has it.`;
  throw new InputError([{ file: places[0]!, message }]);
}

/** This gateway's files in a folder, which is made if it is missing. */
export async function archivesIn(
  folder: string,
  gateway: { name: string; country: string },
): Promise<{ file: string; span: Span; isDraft: boolean }[]> {
  try {
    const first = await mkdir(folder, { recursive: true, mode: 0o700 });
    for (let made = folder; first !== undefined && made.length >= first.length; made = dirname(made))
      await sync(dirname(made));
    return (await readdir(folder)).sort().flatMap((name) => {
      const span = name.startsWith(archivePrefix(gateway)) ? spanInName(name) : undefined;
      return span ? [{ file: join(folder, name), span, isDraft: name.endsWith('.tmp') }] : [];
    });
  } catch (cause) {
    throw fileError(folder, cause);
  }
}

/** Puts a file's contents, or a folder's names, on the disk. */
export async function sync(path: string): Promise<void> {
  const handle = await open(path, path.endsWith('.tmp') ? 'r+' : 'r');
  try {
    await handle.sync();
  } catch (cause) {
    // Windows syncs only what is open for writing, and so no folder.
    if (process.platform !== 'win32' || codeOf(cause) !== 'EPERM') throw fileError(path, cause);
  } finally {
    await handle.close();
  }
}
