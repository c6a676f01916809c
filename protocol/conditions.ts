import { quote, SekishoError } from './errors.js';
import { type Field, parseScalar, type Scalar, VALUE_EXAMPLES } from './model.js';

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
}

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
  const value = parseScalar(text, type);
  if (value === undefined) {
    throw new SekishoError('query-invalid', `"${name}" takes ${VALUE_EXAMPLES[type]}, not ${quote(text)}.`);
  }
  return { field: name, operator, value };
}
