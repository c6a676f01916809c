export interface SheetRow {
  /** As a spreadsheet counts: the first row is 1, and empty rows count. */
  number: number;
  /** Trimmed. */
  cells: string[];
}

/** Told what share of a file has been read, from 0 to 1. */
export type OnProgress = (share: number) => void;

/** A grid of text, whatever kind of file it came from. */
export interface Sheet {
  /** How errors name it. */
  file: string;
  /** Its rows that are not empty, in batches. It can be read more than once. */
  rows(onProgress?: OnProgress): AsyncIterable<SheetRow[]>;
}

export interface SheetOptions {
  encoding?: string;
  /** Lines to pass over before the first row. */
  skip?: number;
  maxBytes: number;
}

const MiB = 1024 * 1024;

/** docs/files.md states these. */
export const FILE_LIMITS = {
  ruleTableBytes: 8 * MiB,
  listBytes: 256 * MiB,
  dataBytes: 16_384 * MiB,
  rowBytes: 1 * MiB,
} as const;

export function trimCell(text: string): string {
  const trimmed = text.trim();
  return trimmed.includes('\u200b') ? trimmed.replaceAll('\u200b', '').trim() : trimmed;
}
