import { InputError, type Issues, type Place } from '../../protocol/input/issues.js';
import { fold } from '../../protocol/names.js';
import type { OnProgress, Sheet, SheetRow } from './sheet.js';

/** How far down a header may stand. */
const LOOK_AHEAD = 50;

/** Picks the header among a sheet's first rows, of which there is at least one. */
export type FindHeader = (rows: SheetRow[]) => SheetRow;

/** A sheet with its header found. Whatever stands above the header is a title. */
export class Table {
  private constructor(
    readonly sheet: Sheet,
    readonly header: SheetRow,
    /** The first column that holds anything. Its header may be blank. */
    readonly first: number,
  ) {}

  static async open(sheet: Sheet, findHeader: FindHeader): Promise<Table> {
    let head: SheetRow[] = [];
    for await (const batch of sheet.rows()) {
      head = head.concat(batch.slice(0, LOOK_AHEAD));
      if (head.length >= LOOK_AHEAD) break;
    }
    if (head.length === 0)
      throw new InputError([{ file: sheet.file, message: 'The table is empty: it needs a header row.' }]);
    const header = findHeader(head);
    return new Table(sheet, header, firstColumn(head.slice(head.indexOf(header))));
  }

  place(row: SheetRow, index: number): Place {
    return { file: this.sheet.file, row: row.number, column: index + 1, header: this.header.cells[index] };
  }

  /** Notes each header that repeats an earlier one, among the columns given. */
  checkRepeats(indexes: number[], issues: Issues): void {
    const seen = new Map<string, number>();
    for (const index of indexes) {
      const name = this.header.cells[index] ?? '';
      const earlier = seen.get(fold(name));
      if (earlier === undefined) seen.set(fold(name), index);
      else issues.add(this.place(this.header, index), `This column repeats column ${earlier + 1}. Keep one.`, name);
    }
  }

  /** The rows under the header, without those that have text where no column is. */
  async *body(issues: Issues, onProgress?: OnProgress): AsyncGenerator<SheetRow[]> {
    const { cells: names, number: headerRow } = this.header;
    const end = names.findLastIndex((name) => name !== '') + 1;
    const fits = (row: SheetRow): boolean => {
      const stray = row.cells.findIndex((cell, index) => cell !== '' && (index >= end || index < this.first));
      if (stray < 0) return true;
      const message =
        'The row has too many cells: this one has no header. Put quotes around a cell that holds a separator.';
      issues.add(this.place(row, stray), message, row.cells[stray]);
      return false;
    };
    for await (const batch of this.sheet.rows(onProgress)) {
      yield batch.filter((row) => row.number > headerRow && !isComment(row) && fits(row));
    }
  }
}

export function firstColumn(rows: SheetRow[]): number {
  return Math.min(...rows.map(({ cells }) => cells.findIndex((cell) => cell !== '')));
}

export function filledCells({ cells }: SheetRow): string[] {
  return cells.filter((cell) => cell !== '');
}

/** The row that holds most of these headers. */
export function headerWith(names: string[]): FindHeader {
  const wanted = new Set(names.map(headerKey));
  const score = ({ cells }: SheetRow): number => new Set(cells.map(headerKey).filter((key) => wanted.has(key))).size;
  return (rows) => rows.reduce((best, row) => (score(row) > score(best) ? row : best));
}

/** Headers match whatever their letter case, and whether words are joined by a space, "_" or "-". */
export function headerKey(name: string): string {
  return fold(name).replace(/[ _-]/g, '');
}

function isComment({ cells }: SheetRow): boolean {
  return cells.length === 1 && cells[0]!.startsWith('# ');
}
