import { InputError, Issues, type Place } from '../../protocol/input/issues.js';
import { suggest } from '../../protocol/input/suggest.js';
import { type Field, parseScalar, type Scalar, VALUE_EXAMPLES } from '../../protocol/model.js';
import { formatTime } from '../../protocol/time.js';
import { CellError, readCell } from '../cells/cell-error.js';
import { parseOwnerId } from '../cells/owner-id.js';
import { parseMoment, type TimeFormat } from '../cells/times.js';
import { parseBoolean } from '../cells/words.js';
import { openSheet } from './open-sheet.js';
import { FILE_LIMITS, type OnProgress, type SheetRow } from './sheet.js';
import { headerKey, headerWith, Table } from './table.js';

export interface RecordColumn extends Field {
  /** A header, a position counted from 1, or null for the table's first column. */
  column: string | number | null;
  format?: TimeFormat;
  /** Owners' ids. `key` also means that every row has one of its own. */
  ids?: 'owner' | 'key';
}

/** A data file or an owner list, and how its columns map to fields. */
export interface RecordFile {
  file: string;
  encoding?: string;
  skip?: number;
  columns: RecordColumn[];
}

export type StoredRecord = (Scalar | null)[];

/** A file's rows as typed values, in batches. Throws at the end if any cell was bad, so nothing counts until then. */
export async function* readRecords(spec: RecordFile, onProgress?: OnProgress): AsyncGenerator<StoredRecord[]> {
  const issues = new Issues();
  const sheet = await openSheet(spec.file, { ...spec, maxBytes: FILE_LIMITS.dataBytes });
  const names = spec.columns.flatMap(({ column }) => (typeof column === 'string' ? [column] : []));
  const byPosition = spec.columns.every(({ column }) => typeof column === 'number');
  const table = byPosition ? undefined : await Table.open(sheet, headerWith(names));
  const indexes = spec.columns.map(({ column }) =>
    typeof column === 'number' ? column - 1 : locate(table!, column, issues),
  );
  issues.throwIfAny();

  const place = (row: SheetRow, index: number): Place =>
    table?.place(row, index) ?? { file: sheet.file, row: row.number, column: index + 1 };
  const parsers = spec.columns.map(parserFor);
  const toRecord = (row: SheetRow): StoredRecord =>
    indexes.map((index, position) => {
      const text = row.cells[index];
      if (text === undefined) issues.add(place(row, index), 'The row ends before this column.');
      if (text === undefined || (text === '' && spec.columns[position]!.ids !== 'key')) return null;
      return readCell(text, parsers[position]!, issues, () => place(row, index)) ?? null;
    });
  for await (const batch of table?.body(issues, onProgress) ?? sheet.rows(onProgress)) yield batch.map(toRecord);
  issues.throwIfAny();
}

function locate(table: Table, column: string | null, issues: Issues): number {
  if (column === null) return table.first;
  const { header } = table;
  const matches = [...header.cells.keys()].filter((index) => headerKey(header.cells[index]!) === headerKey(column));
  if (matches.length === 0) {
    throw new InputError([
      {
        file: table.sheet.file,
        row: header.number,
        message: `The header has no column "${column}". ${suggest(column, header.cells)}`,
      },
    ]);
  }
  table.checkRepeats(matches, issues);
  return matches[0]!;
}

function parserFor({ type, format, ids }: RecordColumn): (text: string) => Scalar {
  if (ids === 'owner') return parseOwnerId;
  if (ids === 'key') {
    const seen = new Set<string>();
    return (text) => {
      const id = parseOwnerId(text);
      if (seen.has(id)) throw new CellError('This owner is listed twice. Keep one row.');
      seen.add(id);
      return id;
    };
  }
  if (type === 'boolean') return (text) => Number(parseBoolean(text));
  if (type === 'datetime') return (text) => parseMoment(text, format);
  if (type === 'date') return (text) => formatTime(parseMoment(text, format)).slice(0, 10);
  return (text) => {
    const value = parseScalar(text, type);
    if (value === undefined) throw new CellError(`This is not ${VALUE_EXAMPLES[type]}.`);
    return value;
  };
}
