import type { Condition } from '../../../protocol/conditions.js';
import type { FieldType, Scalar } from '../../../protocol/model.js';

export type Test = [string, ...unknown[]];

export const MISFIT = 'misfit';

/** All that differs between the databases that can be a source. */
export interface Dialect {
  quote(name: string): string;
  /** A column as the model's type has it compared: text by code point, whatever its collation. */
  sorted(column: string, type: FieldType): string;
  /**
   * Selects an expression so that its value, given back as a parameter, is equal to it. It may give
   * `MISFIT` where the expression is null and the column that it is made of is not.
   */
  selected(expression: string, column?: string): string;
  /** A test that always holds, and fails the statement where a cast of the column would fail for some values only. */
  guard?(column: string, type: FieldType): string | undefined;
  parameter(value: Scalar, type: FieldType): Test;
  /** Tests text in a way that an index serves. It may let more through than the equal. */
  among(column: string, values: readonly string[]): Test;
  /** Runs SQL with `?` for its parameters. The last column is the key, which is null where it is binary. */
  rows(text: string, parameters: unknown[]): Promise<(Scalar | null)[][]>;
  /** Whether an error's message names only tables, columns and users. Others may quote a row. */
  isPlain(error: Error): boolean;
  close(): Promise<void>;
}

export function testOf(dialect: Dialect, column: string, type: FieldType, { operator, value }: Condition): Test {
  if (type === 'string' && operator === '=') return dialect.among(column, [String(value)]);
  const compared = (sign: string, given: Scalar): Test => {
    const [mark, parameter] = dialect.parameter(given, type);
    return [`${dialect.sorted(column, type)} ${sign} ${mark}`, parameter];
  };
  if (type !== 'datetime') return compared(operator, value);
  // A database may hold fractions of a millisecond, which the model drops.
  const [from, before] = [compared('>=', value), compared('<', Number(value) + 1)];
  if (operator === '!=') return [`${column} is not null`];
  return operator === '='
    ? [`${from[0]} and ${before[0]}`, from[1], before[1]]
    : operator.startsWith('>')
      ? from
      : before;
}

export function marks(values: readonly unknown[]): string {
  return `(${values.map(() => '?').join()})`;
}

export function orMisfit(expression: string, column: string | undefined): string {
  return column ? `coalesce(${expression}, case when ${column} is not null then '${MISFIT}' end)` : expression;
}
