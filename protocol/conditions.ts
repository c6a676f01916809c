import { decimalRange } from './decimal.js';
import { quote, SekishoError } from './errors.js';
import {
  type Field,
  type FieldType,
  isComparable,
  parseScalar,
  type Scalar,
  toValue,
  VALUE_EXAMPLES,
} from './model.js';

export type Operator = '=' | '!=' | '<' | '<=' | '>' | '>=';

/** A condition as it was written: `steps>=10000`. */
export interface WrittenCondition {
  field: string;
  operator: Operator;
  text: string;
}

/** A condition whose value has its field's type. An empty cell meets no condition. */
export interface Condition {
  field: string;
  operator: Operator;
  value: Scalar;
  /** Of a decimal: every stored form from `value` to this one is equal to the value. */
  upTo?: string;
}

/** Met where all the conditions of any one list are. */
export type Alternatives = Condition[][];

const CONDITION = /^([^=!<>]+)(!=|<=|>=|=|<|>)(.*)$/s;

export function parseCondition(written: string): WrittenCondition {
  const [, field = '', operator, rest = ''] = CONDITION.exec(written) ?? [];
  const text = rest.trim();
  if (field.trim() === '' || text === '' || /^[=<>]|\0/.test(text)) {
    throw new SekishoError(
      'query-invalid',
      `${quote(written)} is not a condition. Write a field, one of = != < <= > >= and a value: steps>=10000.`,
    );
  }
  // Quotes are needed only for a value that starts with an operator, or starts or ends with a space.
  return { field: field.trim(), operator: operator as Operator, text: /^(["'])(.*)\1$/s.exec(text)?.[2] ?? text };
}

export function typeCondition({ operator, text }: WrittenCondition, { name, type }: Field): Condition {
  if (!isComparable(type))
    throw new SekishoError('query-invalid', `"${name}" is of the type ${type}, which cannot be compared.`);
  const value = parseScalar(text, type);
  if (value === undefined) {
    throw new SekishoError('query-invalid', `"${name}" takes ${VALUE_EXAMPLES[type]}, not ${quote(text)}.`);
  }
  return { field: name, operator, ...operandOf(value, type) };
}

/** What a condition compares cells with. */
export function operandOf(value: Scalar, type: FieldType): Pick<Condition, 'value' | 'upTo'> {
  if (type !== 'decimal') return { value };
  const [lowest, upTo] = decimalRange(String(value));
  return { value: lowest, upTo };
}

export function formatCondition({ field, operator, value }: Condition, type: FieldType): string {
  const text = (toValue(value, type) as Scalar).toString();
  return `${field}${operator}${/^[\s=<>"']|\s$|^$/.test(text) ? `"${text}"` : text}`;
}

export function meets(cell: Scalar | null | undefined, { operator, value, upTo }: Omit<Condition, 'field'>): boolean {
  if (cell === null || cell === undefined) return false;
  if (upTo !== undefined && cell >= value && cell <= upTo) return operator.endsWith('=') && operator !== '!=';
  if (operator === '=' || operator === '!=') return (cell === value) === (operator === '=');
  const order = compareScalars(cell, value);
  return order === 0 ? operator.endsWith('=') : order < 0 === operator.startsWith('<');
}

/** As `compareScalars`, but decimals that differ only in their places are equal. */
export function compareOfType(type: FieldType | undefined, a: Scalar, b: Scalar): number {
  return type === 'decimal'
    ? compareScalars(decimalRange(String(a))[0], decimalRange(String(b))[0])
    : compareScalars(a, b);
}

/** Text goes by code point, as in the databases. JavaScript's own order differs from that past U+D7FF. */
export function compareScalars(a: Scalar, b: Scalar): number {
  if (typeof a === 'string' && typeof b === 'string' && /[^\0-\ud7ff]/.test(a + b))
    return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : a > b ? 1 : 0;
}
