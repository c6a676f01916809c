import { basename } from 'node:path';
import type { Span } from '../../protocol/merkle.js';

const DIGITS = 12;

/** What the names of one gateway's archive files begin with. */
export function archivePrefix({ name, country }: { name: string; country: string }): string {
  return `${name}-${country}-audit-`;
}

/** It has the indexes of the first entry and the last, so that names sort in the log's order. */
export function archiveName(gateway: { name: string; country: string }, { start, end }: Span): string {
  return `${archivePrefix(gateway)}${[start, end - 1].map((index) => String(index).padStart(DIGITS, '0')).join('-')}.jsonl`;
}

/** The entries that a file, or its draft, holds by its name. Undefined for any other name than an archive file's. */
export function spanInName(file: string): Span | undefined {
  const [, first, last] = /-audit-(\d{12,})-(\d{12,})\.jsonl(?:\.[\w-]+\.tmp)?$/.exec(basename(file)) ?? [];
  return first === undefined ? undefined : { start: Number(first), end: Number(last) + 1 };
}
