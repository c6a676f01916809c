import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { quote } from '../../protocol/errors.js';
import { fileError, InputError } from '../../protocol/input/issues.js';
import type { Countersignature } from '../../protocol/messages/checkpoint.js';
import { spanInName } from './archive-names.js';
import { type Header, WHOLE_FORMAT } from './export-format.js';
import { AuditFault, readHeader, type VerifiedFile, verifyFile } from './verify.js';

/** An unbroken stretch of one log: the entries from `start` until it had `size`. */
export interface Verified {
  gateway: string;
  country: string;
  start: number;
  size: number;
  /** The archive file before the stretch, if its first file names one. */
  previous?: string;
  /** The CA's latest word in the files, and how far that proves them. Entries beyond rest on the gateway's word alone. */
  countersigned: Countersignature;
  provedUpTo: number;
}

const ONLY_PART = ' To check a period or an archive by itself, add --part.';

interface Found extends Header {
  file: string;
  bytes: number;
  isFromFolder: boolean;
}

/**
 * Checks exports and archive files, or folders of them, against a CA's anchors and against each other. `latest` is a countersignature
 * that came from the CA itself. Unless they are only a `part`, the files must then have every entry up to it that was not archived.
 */
export async function verifyChain(
  paths: readonly string[],
  anchors: readonly Anchor[],
  { latest, part }: { latest?: Countersignature; part?: boolean },
  onProgress?: (file: string, share: number) => void,
): Promise<Verified> {
  const found = await filesIn(paths);
  const verified: VerifiedFile[] = [];
  for (const next of found) {
    const before = verified.at(-1);
    checkNoGap(before, next);
    const file = await verifyFile(next.file, { anchors, latest, before }, (share) => onProgress?.(next.file, share));
    if (before && file.size < before.size)
      throw new AuditFault(file.file, 1, `Its entries are all in ${before.file} too. Leave one of the two out.`);
    verified.push(file);
  }

  const [{ gateway, country, start, previous }, last] = [verified[0]!, verified.at(-1)!];
  const fault = (message: string): AuditFault => new AuditFault(last.file, last.lines, message);
  const vouched = verified.findLast((file) => file.countersigned && file.countersigned.size > start);
  if (latest && (!reaches(start, last, latest) || (!part && latest.size > last.size)))
    throw fault(
      latest.size > last.size
        ? `Entries ${last.size} to ${latest.size - 1} are cut off, or the export was made before the checkpoint of ${latest.at}.${last.format === WHOLE_FORMAT || part ? '' : ONLY_PART}`
        : `The checkpoint of ${latest.at} is of ${latest.size} entries, and nothing here shows that the log went on from it.`,
    );
  if (latest && !part && !verified.some(({ archived }) => archived >= start))
    throw fault(
      `Entries 0 to ${start - 1} are cut off, and no entry here records that they were archived.${ONLY_PART}`,
    );
  if (!vouched?.countersigned)
    throw fault('The CA has countersigned none of these entries, so the gateway could have written them at any time.');
  const { countersigned } = vouched;
  const provedUpTo = Math.min(countersigned.size, vouched.size);
  return { gateway, country, start, size: last.size, previous: previous?.file, countersigned, provedUpTo };
}

/** Where the files do not hold the checkpoint's last entry, the CA's word on them must be that checkpoint, or a later one. */
function reaches(start: number, { format, size, countersigned }: VerifiedFile, latest: Countersignature): boolean {
  if (latest.size >= start && latest.size <= size) return true;
  if (format === WHOLE_FORMAT || !countersigned) return false;
  return countersigned.size === latest.size
    ? countersigned.root === latest.root
    : countersigned.size > latest.size && Date.parse(countersigned.at) >= Date.parse(latest.at);
}

/** A folder must have all that was archived to it. Files that are named one by one may begin anywhere. */
function checkNoGap(before: VerifiedFile | undefined, { file, start, previous, isFromFolder }: Found): void {
  const named = previous && `The file before this one is ${quote(previous.file)}.`;
  if (before && before.size < start)
    throw new AuditFault(
      file,
      1,
      `Entries ${before.size} to ${start - 1} are missing, after ${before.file}. ${named ?? ''}`.trim(),
    );
  if (!before && isFromFolder && previous?.sameFolder)
    throw new AuditFault(
      file,
      1,
      `The entries before ${start} are missing from the folder. ${named} To check only the others, name their files.`,
    );
}

/** In the order of their entries. */
async function filesIn(paths: readonly string[]): Promise<Found[]> {
  const found = new Map<string, Found>();
  for (const path of paths) {
    const refuse = (cause: unknown): Promise<never> => Promise.reject(fileError(path, cause));
    const isFromFolder = (await stat(path).catch(refuse)).isDirectory();
    const files = isFromFolder
      ? (await readdir(path).catch(refuse))
          .filter((name) => /^[^.].*\.jsonl$/.test(name))
          .map((name) => join(path, name))
      : [path];
    if (files.length === 0) throw new InputError([{ file: path, message: 'The folder has no .jsonl file.' }]);
    for (const file of files) {
      const header = await readHeader(file);
      const named = spanInName(file);
      if (named && named.start !== header.start)
        throw new AuditFault(
          file,
          1,
          `It begins with entry ${header.start}, not the one that its name says: it was swapped or renamed.`,
        );
      found.set(resolve(file), { ...header, file, bytes: (await stat(file)).size, isFromFolder });
    }
  }
  return [...found.values()].sort((a, b) => a.start - b.start || a.bytes - b.bytes);
}
