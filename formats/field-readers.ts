import type { Field, Scalar } from '../protocol/model.js';
import { CellError } from './cells/cell-error.js';
import { parseJsonCell } from './cells/json.js';
import { decimalMarkOf, type NumberFormat, type NumberType, parseNumber, soleReading } from './cells/numbers.js';
import { parseOwnerId } from './cells/owner-id.js';
import { composed } from './cells/text.js';
import { dayOrderOf, parseDate, parseDateTime, type TimeFormat } from './cells/times.js';
import { parseBoolean } from './cells/words.js';
import { Convention, type ConventionState } from './conventions.js';
import type { SheetRow } from './sheet.js';
import type { Table } from './table.js';

export interface FieldStyle extends Field {
  /** Of the kind that fits the field's type. */
  format?: TimeFormat | NumberFormat;
  zone?: string;
  /** Owners' ids. `key` also means that every row has one of its own. */
  ids?: 'owner' | 'key';
}

export type FieldReader = (text: string, row: SheetRow) => Scalar;

/** The ids of an owner list, each with the place where it first stands. */
export type ListedIds = Map<string, { file: string; row: number }>;

/** Turns the text of one table's cells into the model's types. */
export class FieldReaders {
  /** One decimal mark for the file, as a spreadsheet writes it; one order of day and month for each column. */
  readonly #decimalMark: Convention<NumberFormat>;
  readonly #conventions: Convention<string>[] = [];

  constructor(
    private readonly table: Table,
    /** The `conventions` of an earlier reading of the file's start, for the same fields. */
    private readonly earlier: ConventionState[] = [],
    private readonly listed: ListedIds = new Map(),
  ) {
    this.#decimalMark = this.#addConvention(decimalMarkOf);
  }

  get conventions(): ConventionState[] {
    return this.#conventions.map(({ state }) => state);
  }

  async prepare(rows: SheetRow[]): Promise<void> {
    for (const convention of this.#conventions) await convention.prepare(rows);
  }

  readerFor(field: FieldStyle, index: number): FieldReader {
    switch (field.type) {
      case 'string':
        return field.ids === 'key'
          ? uniqueIds(index, this.table.sheet.file, this.listed)
          : field.ids === 'owner'
            ? (text, row) => ownerIdIn(text, row, index)
            : (text, row) => composed(row.shown?.get(index) ?? text);
      case 'boolean':
        return (text) => Number(parseBoolean(text));
      case 'integer':
      case 'number':
      case 'decimal':
        return this.#numbers(field.type, field.format as NumberFormat | undefined, index);
      case 'date':
      case 'datetime':
        return this.#times(field, index);
      case 'position':
      case 'structured':
        return (text) => parseJsonCell(text, field.type as 'position' | 'structured');
    }
  }

  #addConvention<T extends string>(clueOf: (text: string) => T | 'either' | undefined): Convention<T> {
    const earlier = this.earlier[this.#conventions.length] as ConventionState<T> | undefined;
    const convention = new Convention<T>(this.table, clueOf, earlier);
    this.#conventions.push(convention);
    return convention;
  }

  #numbers(type: NumberType, format: NumberFormat | undefined, index: number): FieldReader {
    if (!format) this.#decimalMark.columns.push(index);
    return (text, row) => {
      if (type === 'number' && row.doubles?.has(index)) return row.doubles.get(index)!;
      const mark = row.numbers?.has(index) ? undefined : (format ?? this.#decimalMark.wayFor(text));
      return parseNumber(
        text,
        type,
        mark === 'either' ? soleReading(text, type, this.table.sheet.separator === ';') : (mark ?? 'decimal-point'),
      );
    };
  }

  #times({ type, format, zone }: FieldStyle, index: number): FieldReader {
    const parse = type === 'date' ? parseDate : parseDateTime;
    if (format) return (text) => parse(text, { format: format as TimeFormat, zone });
    const order = this.#addConvention(dayOrderOf);
    order.columns.push(index);
    return (text) => {
      const way = order.wayFor(text);
      return parse(text, { format: way === 'either' ? undefined : way, zone });
    };
  }
}

export function ownerIdIn(text: string, { dressed }: SheetRow, index: number): string {
  if (dressed?.has(index))
    throw new CellError(
      'The cell shows something else than this, which it holds. Format the column as text and enter the ids again.',
    );
  return parseOwnerId(text);
}

function uniqueIds(index: number, file: string, listed: ListedIds): FieldReader {
  return (text, row) => {
    const id = ownerIdIn(text, row, index);
    const first = listed.get(id);
    if (first) {
      const place = `row ${first.row}${first.file === file ? '' : ` of ${first.file}`}`;
      throw new CellError(`This owner is listed twice, first in ${place}. Keep one row.`);
    }
    listed.set(id, { file, row: row.number });
    return id;
  };
}
