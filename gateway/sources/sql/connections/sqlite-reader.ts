import Sqlite from 'better-sqlite3';
import type { FieldStyle } from '../../../../formats/field-readers.js';
import { decimalRange } from '../../../../protocol/decimal.js';
import { codeOf, messageOf } from '../../../../protocol/errors.js';
import type { Cell } from '../values/column.js';
import { converterFor } from '../values/convert.js';

// A process of its own, which answers its parent's statements from one SQLite file. Its arguments are the file and the fields.

export interface Reply {
  id: number;
  rows?: Cell[][];
  failure?: { code?: string; message: string };
}

const [file, fields] = process.argv.slice(2);
const sortables = (JSON.parse(fields!) as FieldStyle[]).map(sortableOf);

process.on('message', ({ id, text, parameters }: { id: number; text: string; parameters: unknown[] }) => {
  let db: Sqlite.Database | undefined;
  try {
    // Opened each time, so that a file that has been replaced is not read on as it was.
    db = new Sqlite(file, { readonly: true, fileMustExist: true });
    db.function(
      'field_value',
      { deterministic: true, directOnly: true, safeIntegers: true },
      (index: bigint, cell: Cell | bigint) => sortables[Number(index)]!(cell),
    );
    const rows = db.prepare(text).raw().safeIntegers().all(parameters) as (Cell | bigint)[][];
    process.send!({ id, rows: rows.map((row) => row.map(toCell)) } satisfies Reply);
  } catch (error) {
    process.send!({ id, failure: { code: codeOf(error), message: messageOf(error) } } satisfies Reply);
  } finally {
    db?.close();
  }
});

/** A whole number too large for JavaScript goes as its digits. */
function toCell(cell: Cell | bigint): Cell {
  if (typeof cell !== 'bigint') return cell;
  return Number.isSafeInteger(Number(cell)) ? Number(cell) : String(cell);
}

/** A cell's value in a form that SQLite sorts as the model does. A statement asks for the same cell several times in a row. */
function sortableOf(field: FieldStyle): (cell: Cell | bigint) => Cell {
  const convert = converterFor('any', field);
  let last: { cell: Cell | bigint; value: Cell } = { cell: null, value: null };
  return (cell) => {
    if (cell === last.cell) return last.value;
    const value = convert(toCell(cell)) ?? null;
    const isText = typeof value === 'string';
    last = {
      cell,
      value:
        isText && field.type === 'string'
          ? Buffer.from(value)
          : isText && field.type === 'decimal'
            ? decimalRange(value)[0]
            : value,
    };
    return last.value;
  };
}
