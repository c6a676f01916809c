import type { FieldStyle } from '../../../../formats/field-readers.js';
import type { Condition } from '../../../../protocol/conditions.js';
import type { FieldType, Scalar } from '../../../../protocol/model.js';
import type { Cell, Column } from '../values/column.js';

/** A piece of SQL, and its parameters. */
export type Sql = [string, ...unknown[]];

export type Run = (text: string, parameters?: unknown[]) => Promise<Cell[][]>;

/** An expression by which a read is sorted, and can go on from where it stopped. */
export interface Sortable {
  sql: string;
  /** Selects the expression's value without loss. Absent where the model's value is as good. */
  selected?: string;
  /** That value, as something that is equal to the expression. */
  parameter(place: Scalar): Sql;
}

/**
 * How far the database can stand in for the conversion of one column to one field. It is used only for the rows of which it
 * provably gives the same result. The gateway sorts the others itself, and checks every condition again.
 */
export interface Comparison {
  /** Is in the order of the released values, among the rows that meet `where`. Absent where nothing is. */
  order?: Sortable & { where: string };
  /** Picks the rows that may have a value, and do not meet `order.where`. */
  irregular?: string;
  /** Picks at least the rows that have a cell but no value. */
  doubtful?: string;
  /** Holds of at least the rows whose value meets the condition. Undefined where that may be any. */
  test(condition: Omit<Condition, 'field'>): Sql | undefined;
  /** Where there are both kinds of row: holds of exactly those in `order` whose value meets the condition. */
  exactTest?: Comparison['test'];
}

/** All that differs between the databases that can be a source, for one table as its catalog describes it now. */
export interface Dialect {
  /** Quoted, and followed by `source`. */
  from: string;
  columns: Column[];
  /** One that the catalog does not list is left for the database to judge: it may be one such as `rowid`. */
  column(name: string): Column;
  /** Selects a column for `converterFor`. */
  selected(column: Column, type: FieldType): string;
  /** How many bytes that is. Undefined where it is always few. */
  size(column: Column, type: FieldType): string | undefined;
  key(column: Column): Required<Sortable>;
  comparison(column: Column, field: FieldStyle, index: number): Comparison;
  /** Whether `(a, b) >= (?, ?)` can use an index. */
  comparesRows: boolean;
  /** Holds of at least the rows in which the column's text is one of these, in a way that an index serves. */
  among(column: Column, texts: readonly string[]): Sql;
  /** Selects the distinct texts in a column that may be spellings of these owners' ids. Undefined where an id has only one. */
  spellings(column: Column, ids: readonly string[]): Sql | undefined;
}

/** `names` are a table's, with its schema before it where one is given. */
export type Describe = (run: Run, names: string[]) => Promise<Dialect>;

export const NEVER: Sql = ['1 = 0'];

export function listOf(items: readonly Sql[]): Sql {
  return [`(${items.map(([text]) => text).join()})`, ...items.flatMap(([, ...parameters]) => parameters)];
}

export function isIn(expression: string, items: readonly Sql[]): Sql {
  const [list, ...parameters] = listOf(items);
  return items.length === 0 ? NEVER : [`${expression} in ${list}`, ...parameters];
}

export function compared(expression: string, operator: string, [text, ...parameters]: Sql): Sql {
  return [`${expression} ${operator} ${text}`, ...parameters];
}

export function joined(tests: readonly Sql[], word: 'and' | 'or'): Sql {
  const text = tests.map(([test]) => test).join(` ${word} `) || (word === 'and' ? '1 = 1' : '1 = 0');
  return [`(${text})`, ...tests.flatMap(([, ...parameters]) => parameters)];
}

export function unlisted(name: string, sql: string, kind: Column['kind']): Column {
  return { name, sql, declared: '', kind, isNullable: true, isUnique: false };
}
