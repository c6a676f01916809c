import { InputError } from '../../protocol/input/issues.js';
import { FILE_LIMITS, type OnProgress, type Sheet, type SheetRow } from '../sheet.js';
import { type Book, type Cell, lacksResult, noteCell, readStored, type StoredCell } from './cell.js';
import { findMerges, mergeTracker } from './merges.js';
import { columnOf, covers, parseRange, type Range, referenceTo } from './ranges.js';
import { RichText } from './rich-text.js';
import { findTotalsRows } from './totals-rows.js';

export function openWorksheet(book: Book, part: string, file: string, skip: number): Sheet {
  let layout: Promise<[merges: Range[], totals: Range[]]> | undefined;

  async function* rows(onProgress?: OnProgress): AsyncGenerator<SheetRow[]> {
    const [merges, totals] = await (layout ??= Promise.all([
      findMerges(book.archive, part),
      findTotalsRows(book.archive, part),
    ]));
    const noteMerges = mergeTracker(merges, FILE_LIMITS.columns);
    const inline = new RichText();
    /** By column, the formula that fills several cells, of which only the first names it. */
    const arrays: { bottom: number; formula: string }[] = [];
    let batch: SheetRow[] = [];
    let number = 0;
    let numbered = true;
    let cells: (Cell | undefined)[] = [];
    let totalsHere: Range[] | undefined;
    let stored: StoredCell = { column: -1, type: 'n', style: 0 };
    let array: Range | undefined;
    let inCell = false;
    let filling: 'value' | 'formula' | undefined;

    const startRow = (next: number): void => {
      if (!(next > number)) throw new Error('its rows are out of order');
      number = next;
    };

    const endCell = (): void => {
      const { column } = stored;
      const text = inline.take();
      if (text !== '') Object.assign(stored, { type: 'inlineStr', value: text });
      if (array) {
        for (let at = array.left; at <= Math.min(array.right, FILE_LIMITS.columns); at++)
          arrays[at] = { bottom: array.bottom, formula: stored.formula ?? '' };
      }
      if (number <= (arrays[column]?.bottom ?? 0)) stored.formula ??= arrays[column]!.formula;
      totalsHere ??= totals.filter(({ top, bottom }) => number >= top && number <= bottom);
      if (totalsHere.some((range) => covers(range, number, column))) return;
      const cell =
        stored.formula !== undefined && lacksResult(book, stored)
          ? uncalculated(stored, number)
          : readStored(book, stored);
      if (!cell) return;
      if (column >= FILE_LIMITS.columns) {
        const message = `A sheet may use its first ${FILE_LIMITS.columns} columns only.`;
        throw new InputError([{ file, row: number, column: column + 1, message }]);
      }
      cells[column] = cell;
    };

    const endRow = (): void => {
      if (!numbered) startRow(number + 1);
      const row: SheetRow = { number, cells: Array.from(cells, (cell) => cell?.text ?? '') };
      for (const [column, cell] of cells.entries()) if (cell) noteCell(row, column, cell);
      noteMerges(row, cells);
      if (cells.length > 0 && number > skip) batch.push(row);
    };

    const walking = book.archive.walk(part, {
      open(name, { r, t, s, ref }) {
        if (name === 'row') {
          numbered = r !== undefined;
          if (numbered) startRow(Number(r));
          cells = [];
          totalsHere = undefined;
          stored.column = -1;
        } else if (name === 'c') {
          // A row without a number has that of its first cell, or else the next.
          if (!numbered) startRow(Number(/\d+$/.exec(r ?? '')?.[0] ?? number + 1));
          numbered = true;
          const column = r === undefined ? stored.column + 1 : columnOf(r);
          if (!(column > stored.column)) throw new Error('its cells are out of order');
          stored = { column, type: t || 'n', style: Number(s ?? 0) };
          array = undefined;
          inCell = true;
        } else if (inCell && (name === 'v' || name === 'f')) {
          stored[(filling = name === 'v' ? 'value' : 'formula')] = '';
          if (t === 'array' && ref !== undefined) array = parseRange(ref);
        } else if (inCell) inline.open(name);
      },
      text(text) {
        if (filling) stored[filling] += text;
        else inline.text(text);
      },
      close(name) {
        filling = undefined;
        if (name === 'c') {
          inCell = false;
          endCell();
        } else if (name === 'row') endRow();
        else inline.close(name);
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

function uncalculated({ column, formula }: StoredCell, row: number): Cell {
  return {
    text: `=${formula}`,
    unusable: `The formula has no saved result in ${referenceTo(row, column)}. Open the workbook in a spreadsheet, recalculate it (in LibreOffice, Ctrl+Shift+F9) and save it.`,
  };
}
