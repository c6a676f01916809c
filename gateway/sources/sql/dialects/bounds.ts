import type { Operator } from '../../../../protocol/conditions.js';
import { decimalRange, floorDecimal, formatDecimal } from '../../../../protocol/decimal.js';
import { compared, joined, NEVER, type Sql } from './dialect.js';
import type { Syntax } from './syntax.js';

/** An expression of exact numbers, with at most `scale` digits after the point where that is known. */
export interface ExactNumbers {
  sql: string;
  kind: 'integer' | 'decimal';
  scale: number | undefined;
}

/**
 * A test for a conversion that keeps the order of values but rounds them. Every cell whose value equals the condition's lies from
 * `low` to `high`. Either may be undefined, where the database could not hold it.
 */
export function withinBounds(
  expression: string,
  operator: Operator,
  low: Sql | undefined,
  high: Sql | undefined,
): Sql | undefined {
  const tests: Sql[] = [];
  if (low && /^[>=]/.test(operator)) tests.push(compared(expression, '>=', low));
  if (high && /^[<=]/.test(operator)) tests.push(compared(expression, '<=', high));
  return tests.length === 0 ? undefined : joined(tests, 'and');
}

/**
 * Compares with a decimal, in its stored form. The parameter is given the expression's type, since the reverse would hide an index.
 * Undefined where the decimal is too long for that type.
 */
export function exactTest(
  syntax: Syntax,
  { sql, kind, scale }: ExactNumbers,
  operator: Operator,
  stored: string,
): Sql | undefined {
  const floor = scale === undefined ? stored : floorDecimal(stored, Number(`1e-${scale}`));
  const digits = formatDecimal(floor);
  const [whole = '', fraction = ''] = digits.replace('-', '').split('.');
  if (whole.length > syntax.mostDigits(kind, scale) || fraction.length > 1000) return undefined;
  const parameter: Sql = [syntax.exact('?', kind, scale), digits];
  if (decimalRange(floor)[0] === decimalRange(stored)[0]) return compared(sql, operator, parameter);
  // It lies between two values that the expression can have.
  if (operator === '=') return NEVER;
  return operator === '!=' ? [`${sql} is not null`] : compared(sql, operator.startsWith('>') ? '>' : '<=', parameter);
}
