import { type Expression, sql, type SqlBool } from 'kysely';
import type { Condition } from '../../protocol/conditions.js';

/** A list as a table with the column `value`. It is one parameter however long, so its statement is prepared once. */
export function valuesOf(values: readonly string[]): Expression<unknown> {
  return sql`json_each(${JSON.stringify(values)})`;
}

export function oneOf(column: string, values: readonly string[]): Expression<SqlBool> {
  return sql<SqlBool>`${sql.ref(column)} in (select value from ${valuesOf(values)})`;
}

const OPERATORS = { '=': sql`=`, '!=': sql`<>`, '<': sql`<`, '<=': sql`<=`, '>': sql`>`, '>=': sql`>=` };

export function meets(column: string, { operator, value }: Omit<Condition, 'field'>): Expression<SqlBool> {
  return sql<SqlBool>`${sql.ref(column)} ${OPERATORS[operator]} ${value}`;
}

export function allOf(expressions: readonly Expression<SqlBool>[]): Expression<SqlBool> {
  return expressions.length === 0 ? sql<SqlBool>`1 = 1` : sql<SqlBool>`${sql.join(expressions, sql` and `)}`;
}

/** Whether a text holds another, whatever the case of its ASCII letters. */
export function contains(text: Expression<unknown>, part: string): Expression<SqlBool> {
  return sql<SqlBool>`lower(${text}) like lower(${`%${part.replace(/[\\%_]/g, '\\$&')}%`}) escape '\\'`;
}
