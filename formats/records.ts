import { Issues } from '../protocol/input/issues.js';
import { suggest } from '../protocol/input/suggest.js';
import { isComparable, type Scalar } from '../protocol/model.js';
import type { ConventionState } from './conventions.js';
import { FieldReaders, type FieldStyle, type ListedIds } from './field-readers.js';
import { completeLength, openSheet } from './open-sheet.js';
import {
  FILE_LIMITS,
  MustReadAgain,
  type OnProgress,
  type SheetOptions,
  type SheetRow,
  type TextMark,
} from './sheet.js';
import { filledCells, headerWith, Table } from './table.js';
import { TotalRows } from './total-rows.js';

export interface RecordColumn extends FieldStyle {
  /** A header, a position counted from 1, or null for the table's first column. */
  column: string | number | null;
}

/** A data file or an owner list, and how its columns map to fields. */
export interface RecordFile extends Pick<SheetOptions, 'encoding' | 'skip' | 'sheet'> {
  file: string;
  columns: RecordColumn[];
}

export type StoredRecord = (Scalar | null)[];

/** All that is needed to go on reading a CSV or JSON Lines file once rows have been added. It holds no cell. */
export interface Bookmark extends TextMark {
  layout: string;
  conventions: ConventionState[];
}

export interface ReadOptions extends Pick<SheetOptions, 'length'> {
  /** Gives only the rows that follow, exactly as a whole reading would, or throws `MustReadAgain`. Their ids are not compared with earlier ones. */
  after?: Bookmark;
  /** Shared by the files that make one owner list. */
  listed?: ListedIds;
  /** Called at the end of a sound file that rows can be added to. */
  onBookmark?: (bookmark: Bookmark) => void;
  /** Told of each owner's id that is not written in its canonical form, before its batch is given. */
  onRespelt?: (written: string) => void;
}

export function isOwnerList({ columns }: RecordFile): boolean {
  return columns.some(({ ids }) => ids === 'key');
}

/** How many of a file's first `size` bytes are complete records. Undefined for a file that can only be read whole. */
export function completeRecords(spec: RecordFile, size: number, after?: Bookmark): Promise<number | undefined> {
  return completeLength(spec.file, size, { ...sheetOptionsOf(spec), after });
}

/** A file's rows as typed values, in batches. Throws at the end if any cell was bad, so nothing counts until then. */
export async function* readRecords(
  spec: RecordFile,
  onProgress?: OnProgress,
  { length, after, listed, onBookmark, onRespelt }: ReadOptions = {},
): AsyncGenerator<StoredRecord[]> {
  const { columns } = spec;
  const issues = new Issues();
  const sheet = await openSheet(spec.file, { ...sheetOptionsOf(spec), length, after });
  const names = columns.flatMap(({ column }) => (typeof column === 'string' ? [column] : []));
  const table = await Table.open(
    sheet,
    columns.every(({ column }) => typeof column === 'number') ? undefined : headerWith(names),
  );
  const indexes = locate(table, columns, issues);
  const layout = `${table.layout} ${indexes.join()}`;
  if (after && after.layout !== layout) throw new MustReadAgain();

  const readers = new FieldReaders(table, after?.conventions, listed);
  const cellReaders = columns.map((column, position) => {
    const index = indexes[position]!;
    // The other columns are still read, so that one run reports all that is wrong.
    if (index < 0) return () => null;
    const read = readers.readerFor(column, index);
    const take = column.ids === 'key' ? 'require' : 'read';
    return (row: SheetRow): Scalar | null => {
      const json = isComparable(column.type) ? undefined : row.json?.get(index)?.();
      const whole = json && (column.type === 'structured' || json.startsWith('{'));
      return (
        table[take](
          whole ? { ...row, cells: row.cells.with(index, json), unusable: undefined } : row,
          index,
          (text) => read(text, row),
          issues,
        ) ?? null
      );
    };
  });
  const needed = sheet.separator === undefined ? 0 : Math.max(...indexes) + 1;
  const totals = new TotalRows(table, columns, indexes, issues, after !== undefined);
  const ownerAt = columns.findIndex(({ ids }) => ids);
  const toRecord = (row: SheetRow): StoredRecord => {
    if (row.cells.length < needed)
      issues.add(
        table.place(row, row.cells.length),
        'The row ends before this column. Add a separator for each empty cell.',
      );
    const record = cellReaders.map((read) => read(row));
    const written = ownerAt < 0 ? undefined : row.cells[indexes[ownerAt]!];
    if (written && written !== record[ownerAt]) onRespelt?.(written);
    totals.check(row, record);
    return record;
  };

  for await (const batch of table.body(issues, onProgress)) {
    await readers.prepare(batch);
    yield batch.map(toRecord);
  }
  totals.finish();
  issues.throwIfAny();
  if (sheet.lines) onBookmark?.({ ...sheet.lines.mark(), layout, conventions: readers.conventions });
}

function sheetOptionsOf(spec: RecordFile): SheetOptions {
  const { encoding, skip, sheet } = spec;
  return { encoding, skip, sheet, maxBytes: isOwnerList(spec) ? FILE_LIMITS.listBytes : FILE_LIMITS.dataBytes };
}

function locate(table: Table, columns: RecordColumn[], issues: Issues): number[] {
  const { header, first } = table;
  const indexes = columns.map(({ column }) => {
    if (typeof column !== 'string') return column === null ? first : column - 1;
    const index = table.find(column, issues);
    if (index < 0)
      issues.add(
        { ...table.place(header, 0), column: undefined },
        `The header has no column "${column}". ${suggest(column, filledCells(header))}`,
      );
    return index;
  });
  if (columns.some(({ column }) => column === null) && indexes.filter((index) => index === first).length > 1) {
    issues.add(
      table.place(header, first),
      'The first column must be the id. Move it there, or name it under "columns".',
      header.cells[first],
    );
  }
  return indexes;
}
