import { InputError } from '../../protocol/input/issues.js';
import { FILE_LIMITS, type OnProgress, type Sheet, type SheetRow, trimCell } from '../sheet.js';
import type { Archive } from './archive.js';
import { columnOf, findMerges, type Merge, mergeTracker } from './merges.js';
import { type NumberFormat, PLAIN } from './number-formats.js';
import { RichText, unescapeText } from './rich-text.js';

/** What the sheets of one workbook share. */
export interface Book {
  archive: Archive;
  strings: string[];
  formats: NumberFormat[];
  date1904: boolean;
}

interface StoredCell {
  column: number;
  type: string;
  style: number;
  value?: string;
  formula?: string;
}

export function openWorksheet(book: Book, part: string, file: string, skip: number): Sheet {
  let merges: Promise<Merge[]> | undefined;

  async function* rows(onProgress?: OnProgress): AsyncGenerator<SheetRow[]> {
    const noteMerges = mergeTracker(await (merges ??= findMerges(book.archive, part)), FILE_LIMITS.columns);
    const inline = new RichText();
    let batch: SheetRow[] = [];
    let row: SheetRow = { number: 0, cells: [] };
    let cell: StoredCell = { column: -1, type: 'n', style: 0 };
    let inCell = false;
    let filling: 'value' | 'formula' | undefined;

    const walking = book.archive.walk(part, {
      open(name, { r, t = 'n', s }) {
        if (name === 'row') {
          const number = r === undefined ? row.number + 1 : Number(r);
          if (!(number > row.number)) throw new Error('its rows are out of order');
          row = { number, cells: [] };
          cell.column = -1;
        } else if (name === 'c') {
          const column = r === undefined ? cell.column + 1 : columnOf(r);
          if (!(column > cell.column)) throw new Error('its cells are out of order');
          cell = { column, type: t, style: Number(s ?? 0) };
          inCell = true;
        } else if (inCell && (name === 'v' || name === 'f')) {
          cell[(filling = name === 'v' ? 'value' : 'formula')] = '';
        } else if (inCell) inline.open(name);
      },
      text(text) {
        if (filling) cell[filling] += text;
        else inline.text(text);
      },
      close(name) {
        filling = undefined;
        if (name === 'c') {
          inCell = false;
          place(book, file, cell.type === 'inlineStr' ? { ...cell, value: inline.take() } : cell, row);
        } else if (name === 'row') {
          noteMerges(row);
          if (row.cells.length > 0 && row.number > skip) batch.push(row);
        } else inline.close(name);
      },
    });
    for await (const share of walking) {
      yield batch;
      batch = [];
      onProgress?.(share);
    }
  }
  return { file, rows };
}

/** Puts a cell into its row as text, unless it is empty. */
function place(book: Book, file: string, cell: StoredCell, row: SheetRow): void {
  const { column, type, formula, value } = cell;
  // A formula whose result is empty text has the type "str". Without that, nothing ever worked it out.
  const uncalculated = formula !== undefined && (value === undefined || (value === '' && type !== 'str'));
  const text = uncalculated ? `=${formula}` : trimCell(textOf(book, cell));
  if (text === '') return;
  if (column >= FILE_LIMITS.columns) {
    throw new InputError([
      {
        file,
        row: row.number,
        column: column + 1,
        message: `A sheet may use its first ${FILE_LIMITS.columns} columns only.`,
      },
    ]);
  }
  while (row.cells.length < column) row.cells.push('');
  row.cells.push(text);
  if (uncalculated)
    (row.unusable ??= new Map()).set(
      column,
      'The formula has no saved result. Open the workbook in a spreadsheet and save it.',
    );
  else if (type === 'e')
    (row.unusable ??= new Map()).set(column, "This is a formula's error. Mend it, or empty the cell.");
  else if (type === 'n') (row.numbers ??= new Set()).add(column);
  if (type === 'n' && book.formats[cell.style]?.dressed) (row.dressed ??= new Set()).add(column);
}

function textOf({ strings, formats, date1904 }: Book, { type, style, value }: StoredCell): string {
  if (!value) return '';
  switch (type) {
    case 's': {
      const text = strings[Number(value)];
      if (text === undefined) throw new Error('a cell refers to text that it lacks');
      return text;
    }
    case 'b':
      return value === '1' || value === 'true' ? 'TRUE' : 'FALSE';
    case 'n':
      if (!Number.isFinite(Number(value))) throw new Error('a number in it is none');
      return (formats[style] ?? PLAIN)(Number(value), date1904);
    case 'str':
      return unescapeText(value);
    default:
      return value;
  }
}
