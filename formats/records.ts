import { Issues } from '../protocol/input/issues.js';
import { suggest } from '../protocol/input/suggest.js';
import { isComparable, isNumeric, type Scalar } from '../protocol/model.js';
import { isTotalLabel } from './cells/totals.js';
import { FieldReaders, type FieldStyle } from './field-readers.js';
import { openSheet } from './open-sheet.js';
import { FILE_LIMITS, type OnProgress, type SheetOptions, type SheetRow } from './sheet.js';
import { filledCells, headerWith, Table } from './table.js';

export interface RecordColumn extends FieldStyle {
  /** A header, a position counted from 1, or null for the table's first column. */
  column: string | number | null;
}

/** A data file or an owner list, and how its columns map to fields. */
export interface RecordFile extends Omit<SheetOptions, 'maxBytes'> {
  file: string;
  columns: RecordColumn[];
}

export type StoredRecord = (Scalar | null)[];

/** A file's rows as typed values, in batches. Throws at the end if any cell was bad, so nothing counts until then. */
export async function* readRecords(spec: RecordFile, onProgress?: OnProgress): AsyncGenerator<StoredRecord[]> {
  const { columns } = spec;
  const issues = new Issues();
  const isOwnerList = columns.some(({ ids }) => ids === 'key');
  const sheet = await openSheet(spec.file, {
    ...spec,
    maxBytes: isOwnerList ? FILE_LIMITS.listBytes : FILE_LIMITS.dataBytes,
  });
  const names = columns.flatMap(({ column }) => (typeof column === 'string' ? [column] : []));
  const table = await Table.open(
    sheet,
    columns.every(({ column }) => typeof column === 'number') ? undefined : headerWith(names),
  );
  const indexes = locate(table, columns, issues);

  const readers = new FieldReaders(table);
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
  const toRecord = (row: SheetRow): StoredRecord => {
    if (row.cells.length < needed)
      issues.add(
        table.place(row, row.cells.length),
        'The row ends before this column. Add a separator for each empty cell.',
      );
    return cellReaders.map((read) => read(row));
  };

  let last: SheetRow | undefined;
  for await (const batch of table.body(issues, onProgress)) {
    await readers.prepare(batch);
    last = batch.at(-1) ?? last;
    yield batch.map(toRecord);
  }
  if (last) noteTotal(table, last, columns, indexes, issues);
  issues.throwIfAny();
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

/** A last row that is called Total, and has nothing else but numbers, is no record. */
function noteTotal(table: Table, last: SheetRow, columns: RecordColumn[], indexes: number[], issues: Issues): void {
  const label = last.cells.findIndex((cell) => cell !== '');
  const numbersOnly = columns.every(
    ({ type }, position) => isNumeric(type) || indexes[position] === label || !last.cells[indexes[position]!],
  );
  if (numbersOnly && isTotalLabel(last.cells[label] ?? ''))
    issues.add(table.place(last, label), 'This looks like a row of totals. Remove it.', last.cells[label]);
}
