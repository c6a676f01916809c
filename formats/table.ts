import { InputError, type Issues, type Place } from '../protocol/input/issues.js';
import { fold } from '../protocol/names.js';
import { readCell } from './cells/cell-error.js';
import { headOf, type OnProgress, placeIn, type Sheet, type SheetRow } from './sheet.js';

/** How far down a header may stand. */
const LOOK_AHEAD = 50;

/** Picks the header among a sheet's first rows, of which there is at least one. */
export type FindHeader = (rows: SheetRow[]) => SheetRow;

const NO_HEADER: SheetRow = { number: 0, cells: [] };

/** A sheet with its header found. Whatever stands above the header is a title. */
export class Table {
  /** The first column that holds anything. Its header may be blank. */
  readonly first: number;
  /** Past the last column that may hold anything. */
  readonly #end: number;
  /** The most cells that a line may have, empty ones included. */
  readonly #width: number;

  private constructor(
    readonly sheet: Sheet,
    readonly header: SheetRow,
    body: SheetRow[],
    private readonly strict: boolean,
  ) {
    const lengths = body.map(({ cells }) => cells.length);
    const headless = header === NO_HEADER;
    this.first = headless || header.line !== undefined ? 0 : firstColumn([header, ...body]);
    this.#end = headless ? Infinity : header.cells.findLastIndex((name) => name !== '') + 1;
    // Some programs end every line but the header with a separator.
    const usual = headless
      ? mostCommon(lengths)
      : strict || lengths.length === 0
        ? 0
        : Math.min(...lengths.filter((length) => length > 1));
    this.#width =
      sheet.separator === undefined ? Infinity : Math.max(header.cells.length, Number.isFinite(usual) ? usual : 0);
  }

  /** Without `findHeader`, every row is part of the body. A `strict` table has no comments, and no row longer than its header. */
  static async open(sheet: Sheet, findHeader?: FindHeader, strict = false): Promise<Table> {
    const head = await headOf(sheet, LOOK_AHEAD);
    if (head.length === 0) throw new InputError([{ file: sheet.file, message: 'The table is empty.' }]);
    const header = findHeader?.(head) ?? NO_HEADER;
    return new Table(sheet, header, head.slice(head.indexOf(header) + 1), strict);
  }

  /** All that the first rows have settled about the others. */
  get layout(): string {
    // In JSON, a later key adds a column and moves none.
    const end = this.header.line === undefined ? this.#end : undefined;
    return [this.sheet.separator, this.header.number, this.first, end, this.#width].join(' ');
  }

  place(row: SheetRow, index: number): Place {
    return placeIn(this.sheet, row, index, row === this.header ? undefined : this.header.cells[index]);
  }

  /** A cell's value; undefined where it is blank, or once its fault has been noted. */
  read<T>(row: SheetRow, index: number, parse: (text: string) => T, issues: Issues): T | undefined {
    const text = row.cells[index];
    if (!text) return undefined;
    const unusable =
      row.unusable?.get(index) ?? (text.includes('\0') ? 'The cell holds a NUL character. Remove it.' : undefined);
    if (unusable === undefined) return readCell(text, parse, issues, () => this.place(row, index));
    issues.add(this.place(row, index), unusable, text);
    return undefined;
  }

  /** The same for a cell that must not be blank. */
  require<T>(row: SheetRow, index: number, parse: (text: string) => T, issues: Issues): T | undefined {
    if (!row.cells[index]) issues.add(this.place(row, index), 'The cell is blank, and every row needs it.');
    return this.read(row, index, parse, issues);
  }

  /** The column under a header, or -1. A header that stands twice is noted. */
  find(name: string, issues: Issues): number {
    const { cells } = this.header;
    const exact = [...cells.keys()].filter((index) => fold(cells[index]!) === fold(name));
    const matches =
      exact.length > 0 ? exact : [...cells.keys()].filter((index) => headerKey(cells[index]!) === headerKey(name));
    for (const index of matches.slice(1)) this.noteRepeat(index, matches[0]!, issues);
    return matches[0] ?? -1;
  }

  noteRepeat(index: number, earlier: number, issues: Issues): void {
    issues.add(
      this.place(this.header, index),
      `This column repeats column ${earlier + 1}. Keep one.`,
      this.header.cells[index],
    );
  }

  /** The rows under the header, without those that have cells where no column is, or that an earlier reading has had. */
  async *body(issues: Issues, onProgress?: OnProgress): AsyncGenerator<SheetRow[]> {
    const fits = (row: SheetRow): boolean => {
      const stray = row.cells.findIndex((cell, index) => cell !== '' && (index >= this.#end || index < this.first));
      if (stray < 0 && row.cells.length <= this.#width) return true;
      const at = stray < 0 ? this.#width : stray;
      const advice =
        this.sheet.separator === undefined
          ? 'Give its column a header, or empty it.'
          : 'Put quotes around a cell that holds the separator.';
      issues.add(this.place(row, at), `The row has too many cells. ${advice}`, row.cells[at]);
      return false;
    };
    for await (const batch of this.sheet.lines?.newRows(onProgress) ?? this.sheet.rows(onProgress)) {
      yield batch.filter((row) => row.number > this.header.number && !this.#isComment(row) && fits(this.#spread(row)));
    }
  }

  /** A merged cell says the same in every place that it covers. Were those blank, a "0" would bar one data ID of three. */
  #spread(row: SheetRow): SheetRow {
    for (const [index, text] of row.merged ?? []) {
      if (index >= this.#end) continue;
      while (row.cells.length < index) row.cells.push('');
      row.cells[index] = text;
    }
    return row;
  }

  #isComment({ cells }: SheetRow): boolean {
    return !this.strict && cells.length === 1 && cells[0]!.startsWith('# ') && this.header.cells.length !== 1;
  }
}

export function firstColumn(rows: SheetRow[]): number {
  return Math.min(...rows.map(({ cells }) => cells.findIndex((cell) => cell !== '')));
}

export function filledCells({ cells }: SheetRow): string[] {
  return cells.filter((cell) => cell !== '');
}

/** The first row that holds most of these headers, or failing any, the first of the fullest. */
export function headerWith(names: string[]): FindHeader {
  const wanted = new Set(names.map(headerKey));
  const named = ({ cells }: SheetRow): number => new Set(cells.map(headerKey).filter((key) => wanted.has(key))).size;
  return (rows) => {
    const score = rows.some((row) => named(row) > 0) ? named : (row: SheetRow): number => filledCells(row).length;
    return rows.reduce((best, row) => (score(row) > score(best) ? row : best));
  };
}

/** Headers match whatever their letter case, and whether words are joined by a space, "_" or "-". */
function headerKey(name: string): string {
  return fold(name).replace(/[ _-]/g, '');
}

/** The least, among equally common ones. */
function mostCommon(numbers: number[]): number {
  const count = (value: number): number => numbers.filter((other) => other === value).length;
  return numbers.toSorted((a, b) => count(b) - count(a) || a - b)[0] ?? 0;
}
