import { isUtf8 } from 'node:buffer';
import { CellError } from '../../../../formats/cells/cell-error.js';
import { parseJsonCell } from '../../../../formats/cells/json.js';
import {
  decimalMarkOf,
  type NumberFormat,
  type NumberType,
  parseNumber,
  soleReading,
} from '../../../../formats/cells/numbers.js';
import { canonicalOwnerId } from '../../../../formats/cells/owner-id.js';
import { parseDate, parseDateTime, type TimeFormat } from '../../../../formats/cells/times.js';
import { parseBoolean } from '../../../../formats/cells/words.js';
import type { FieldStyle } from '../../../../formats/field-readers.js';
import { trimCell } from '../../../../formats/sheet.js';
import { OWNER_FIELD, type Scalar } from '../../../../protocol/model.js';
import { parseTime } from '../../../../protocol/time.js';
import { type Cell, type ColumnKind, textOf } from './column.js';
import { fromNativeTime, fromSqliteNumber } from './times.js';

// The one conversion from a database's value to the model's. SQL may narrow and order a read, but only this decides a value.

/** Null for an empty cell, and undefined for one that cannot be read as the field's type. */
export type Convert = (cell: Cell) => Scalar | null | undefined;

export const NUMBER_KINDS: readonly ColumnKind[] = ['integer', 'decimal', 'single', 'double'];
export const TIME_KINDS: readonly ColumnKind[] = ['date', 'timestamp', 'instant'];

export function converterFor(kind: ColumnKind, field: FieldStyle): Convert {
  const read = readerFor(kind, field);
  const isNumberKind = NUMBER_KINDS.includes(kind);
  return (cell) => {
    if (cell === null) return null;
    if (cell instanceof Uint8Array && !isUtf8(cell)) return undefined;
    const text = textOf(typeof cell === 'number' && kind === 'single' ? shortestSingle(cell) : cell);
    try {
      return read(text, isNumberKind || typeof cell === 'number');
    } catch (error) {
      if (error instanceof CellError) return undefined;
      throw error;
    }
  };
}

/** `isNumber` says that the database holds a number, whose point is therefore a decimal point. */
type Reader = (text: string, isNumber: boolean) => Scalar | null | undefined;

function readerFor(kind: ColumnKind, field: FieldStyle): Reader {
  if (field.type === 'string') return field.name === OWNER_FIELD ? (text) => ownerOf(text, kind) : (text) => text;
  const read = typedReaderFor(kind, field);
  if (kind === 'json' && field.type !== 'structured')
    return (json) => {
      if (json === 'null') return null;
      const isString = json.startsWith('"');
      const text = trimCell(isString ? (JSON.parse(json) as string) : json);
      return text === '' ? null : read(text, !isString);
    };
  if (kind === 'bits') return (digits) => (digits === '' ? null : read(BigInt(`0b${digits}`).toString(), true));
  if (kind === 'boolean' && field.type !== 'structured') return (text) => read(text === 'true' ? '1' : '0', true);
  return (padded, isNumber) => {
    const text = field.type === 'structured' ? padded.trim() : trimCell(padded);
    return text === '' ? null : read(text, isNumber);
  };
}

/** An id that no list or command could name is unreadable, so that it is not taken for an owner who was never erased. */
function ownerOf(text: string, kind: ColumnKind): string | null | undefined {
  // A view over JSON gives a string with its quotes.
  const id = canonicalOwnerId(/^"([^"\\]+)"$/.exec(text)?.[1] ?? text);
  // Single precision is shown with six digits, so longer ids would become one.
  if (/\p{C}/u.test(id) || (kind === 'single' && !/^\d{1,6}$/.test(id))) return undefined;
  return id || null;
}

function typedReaderFor(kind: ColumnKind, { type, format, zone }: FieldStyle): Reader {
  switch (type) {
    case 'string':
      return (text) => text;
    case 'integer':
    case 'number':
    case 'decimal':
      return (text, isNumber) =>
        parseNumber(text, type, isNumber ? 'decimal-point' : ((format as NumberFormat) ?? markOf(text, type)));
    case 'boolean':
      return (text, isNumber) => Number(parseBoolean(isNumber ? text.replace(/\.0+$/, '') : text));
    case 'date':
    case 'datetime': {
      if (TIME_KINDS.includes(kind)) return (text) => fromNativeTime(text, kind === 'instant', type, zone);
      const style = { format: format as TimeFormat | undefined, zone };
      const parse = type === 'date' ? parseDate : parseDateTime;
      const isPlainUtc = type === 'datetime' && !format && !zone;
      return (text, isNumber) =>
        (kind === 'any' && isNumber && !format ? fromSqliteNumber(Number(text), type, zone) : undefined) ??
        (isPlainUtc ? fromIsoText(text) : undefined) ??
        parse(text, style);
    }
    case 'position':
    case 'structured':
      return (text) => (text === 'null' ? null : parseJsonCell(text, type));
  }
}

/** In a file, another cell may settle the decimal mark. Here each value stands alone, so that it never changes with other rows. */
function markOf(text: string, type: NumberType): NumberFormat {
  const mark = decimalMarkOf(text);
  return mark === 'either' ? soleReading(text, type, false) : (mark ?? 'decimal-point');
}

/** A shortcut for the usual spelling. SQLite converts every row of a table to sort it. */
function fromIsoText(text: string): number | undefined {
  if (text.length < 19 || (text[10] !== ' ' && text[10] !== 'T')) return undefined;
  return parseTime(`${text.slice(0, 10)}T${text.slice(11)}${text.endsWith('Z') ? '' : 'Z'}`);
}

/** A single-precision 36.6 arrives as 36.599998474121094. This is the shortest number that stands for the same value. */
function shortestSingle(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    // PostgreSQL, too, passes over one that lies exactly between two values.
    if ([1 - 2 ** -50, 1 + 2 ** -50].every((nudge) => Math.fround(shorter * nudge) === value)) return shorter;
  }
  return value;
}
