import { type Expression, sql, type SqlBool } from 'kysely';
import type { Condition } from '../../protocol/conditions.js';
import { type AnyDatabase, engineOf } from './engine.js';

/** A list as a table with the column `value`. It is one parameter however long, so its statement is prepared once. */
export function valuesOf(db: AnyDatabase, values: readonly string[]): Expression<unknown> {
  const { table, parameter } = engineOf(db).list;
  const [before = '', after = ''] = table.split('?');
  return sql`${sql.raw(before)}${parameter(values)}${sql.raw(after)}`;
}

/** Whether a text holds another, whatever the case of its ASCII letters. */
export function contains(text: Expression<unknown>, part: string): Expression<SqlBool> {
  const pattern = `%${part.replace(/[\\%_]/g, '\\$&').replace(/[A-Z]/g, (letter) => letter.toLowerCase())}%`;
  return sql<SqlBool>`lower(${text}) like ${pattern} escape '\\'`;
}

/** With a bare parameter there, SQLite would compile the statement again for every value. */
export const LIMIT = 'limit cast(? as bigint)';

/** A `where` clause. Columns are the source's own names; every value is a parameter. */
export class Clause {
  readonly parameters: unknown[] = [];
  text = '1 = 1';

  and(test: string, ...values: unknown[]): this {
    this.text += ` and ${test}`;
    this.parameters.push(...values);
    return this;
  }
}

/** A condition on a column of stored values, and its parameters. */
export function storedTest(
  column: string,
  { operator, value, upTo }: Omit<Condition, 'field'>,
): [string, ...unknown[]] {
  if (upTo === undefined) return [`${column} ${operator} ?`, value];
  if (operator === '=' || operator === '!=')
    return [`${column} ${operator === '=' ? '' : 'not '}between ? and ?`, value, upTo];
  return [`${column} ${operator} ?`, operator === '>' || operator === '<=' ? upTo : value];
}

/** The same for `rowsOf`, on a party's own database. */
export class Where extends Clause {
  constructor(private readonly db: AnyDatabase) {
    super();
  }

  meets(column: string, condition: Omit<Condition, 'field'>): this {
    return this.and(...storedTest(column, condition));
  }

  among(column: string, values: readonly string[]): this {
    // A short list is quicker spelt out.
    if (values.length > 0 && values.length <= 16)
      return this.and(`${column} in (?${',?'.repeat(values.length - 1)})`, ...values);
    const { test, parameter } = engineOf(this.db).list;
    return this.and(`${column} ${test}`, parameter(values));
  }
}
