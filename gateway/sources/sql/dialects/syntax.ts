import type { Column } from '../values/column.js';
import type { Sql } from './dialect.js';

/** How a database with typed columns writes what a `Comparison` needs. */
export interface Syntax {
  /** A column's text, as a string field gets it. */
  text(column: Column): string;
  /** A text, so that it compares by code point whatever its collation. */
  bytewise(text: string): string;
  bytewiseParameter(text: string): Sql;
  /** The most bytes of a text that count when rows are sorted. */
  sortedBytes?: number;
  /** Whether the whole of a text fits a regular expression, which has no `?` and no backslash. */
  matches(text: string, pattern: string): string;
  /** Whether a statement may hold characters beyond ASCII. */
  isUnicode: boolean;
  double(text: string): string;
  /** An exact number of this kind. `scale` is the most digits after its point. */
  exact(text: string, kind: 'integer' | 'decimal', scale: number | undefined): string;
  /** The most digits before the point that `exact` takes. */
  mostDigits(kind: 'integer' | 'decimal', scale: number | undefined): number;
  /** `2016-04-12 09:30:00.000`, to be compared with a column of dates or times. */
  time(text: string, column: Column): Sql;
  /** Whether a column of dates or times has a day that exists, in the years 1 to 9999. */
  isRealDay(column: Column): string;
  /** Selects an expression without loss. */
  exactly(expression: string): string;
}
