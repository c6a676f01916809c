import type { Place } from '../protocol/input/issues.js';

export interface SheetRow {
  /** In a JSON file, each cell's value as JSON text. */
  json?: Map<number, () => string>;
  /** As a spreadsheet counts: the first row is 1, and empty rows count. In JSON, the record's number. */
  number: number;
  /** Trimmed. */
  cells: string[];
  /** In JSON, the line on which the record starts. */
  line?: number;
  /** Cells that the file itself marks as numbers: their point is a decimal point, whatever other cells write. */
  numbers?: Set<number>;
  /** The very number that was written into a workbook's cell, where `cells` has it without binary noise. A `number` field gets this. */
  doubles?: Map<number, number>;
  /** Cells that hold a number, but show it as a date or with text around it. */
  dressed?: Set<number>;
  /** What a workbook's cell shows, where that is not its entry in `cells`. A text field gets this. */
  shown?: Map<number, string>;
  /** Cells that hold no usable value, each with the reason. It matters only if the column is read. */
  unusable?: Map<number, string>;
  /** The text of merged cells, for the columns that they cover in this row. */
  merged?: Map<number, string>;
}

/** Told what share of a file has been read, from 0 to 1. */
export type OnProgress = (share: number) => void;

/** A grid of text, whatever kind of file it came from. */
export interface Sheet {
  /** How errors name it. */
  file: string;
  /** What stands between cells, in a text file. Only there can a cell slip into the next column. */
  separator?: string;
  /** Its rows that are not empty, in batches. It can be read more than once. */
  rows(onProgress?: OnProgress): AsyncIterable<SheetRow[]>;
  /** Of a file that is read line by line. */
  lines?: {
    /** The same without the rows that come before the option `after`. */
    newRows(onProgress?: OnProgress): AsyncIterable<SheetRow[]>;
    /** Call it once the rows have been read to their end. */
    mark(): TextMark;
  };
}

/** Where a reading of a CSV or JSON Lines file ended. */
export interface TextMark {
  bytes: number;
  encoding: string;
  /** The number of the last row. */
  rows: number;
  /** In JSON Lines: the number of the last line, and the keys that have occurred. */
  line?: number;
  keys?: string[];
}

/** What was added to a file changes how its earlier rows are read, or cannot be judged without them. */
export class MustReadAgain extends Error {}

export interface SheetOptions {
  encoding?: string;
  /** Lines to pass over before the first row. */
  skip?: number;
  /** In a workbook with several. */
  sheet?: string;
  maxBytes: number;
  /** Of a file that is read line by line: read it as though it ended after this many bytes. */
  length?: number;
  /** Of the same: where an earlier reading ended. The bytes before must be unchanged. */
  after?: TextMark;
}

const MiB = 1024 * 1024;

/** docs/files.md states these. */
export const FILE_LIMITS = {
  ruleTableBytes: 8 * MiB,
  listBytes: 256 * MiB,
  dataBytes: 16_384 * MiB,
  /** Unpacked. */
  workbookBytes: 256 * MiB,
  /** Unlike JSON Lines, one JSON document is held whole. */
  jsonBytes: 64 * MiB,
  rowBytes: 1 * MiB,
  columns: 1000,
} as const;

export function inMiB(bytes: number): string {
  return `${bytes / MiB} MiB`;
}

export function placeIn({ file }: Sheet, { number, line }: SheetRow, index: number, header?: string): Place {
  // A JSON record has keys, not columns, and its header is no row of the file.
  return line === undefined
    ? { file, row: number, column: index + 1, header }
    : { file, row: number || undefined, line: line || undefined, header };
}

export function trimCell(text: string): string {
  const trimmed = text.trim();
  return trimmed.includes('\u200b') ? trimmed.replaceAll('\u200b', '').trim() : trimmed;
}

/** The first rows of a sheet; fewer only if it has no more. */
export async function headOf(sheet: Sheet, count: number): Promise<SheetRow[]> {
  const head: SheetRow[] = [];
  for await (const batch of sheet.rows()) if (head.push(...batch.slice(0, count - head.length)) >= count) break;
  return head;
}

/** A sheet of a workbook, with the name on its tab. */
export interface NamedSheet extends Sheet {
  name: string;
  /** Unpacked. */
  bytes: number;
}
