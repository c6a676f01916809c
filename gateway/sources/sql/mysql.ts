import type { FieldType } from '../../../protocol/model.js';
import type { Connecting } from './connections/connection.js';
import { connectToMysql } from './connections/mysql.js';
import { type Dialect, marks } from './dialect.js';

const SORTED: Partial<Record<FieldType, (column: string) => string>> = {
  // Even a binary collation would ignore trailing spaces.
  string: (column) => `cast(convert(${column} using utf8mb4) as binary)`,
  number: (column) => `(${column} + 0e0)`,
  boolean: (column) => `(${column} <> 0)`,
  date: (column) => `date(${column})`,
};

export function connect(connecting: Connecting): Dialect {
  const connection = connectToMysql(connecting);
  return {
    ...connection,
    quote: (name) => `\`${name.replaceAll('`', '``')}\``,
    sorted: (column, type) => SORTED[type]?.(column) ?? column,
    selected: (expression) => expression,
    parameter: (value, type) => [
      '?',
      type === 'datetime' ? new Date(value).toISOString().replace('T', ' ').slice(0, -1) : value,
    ],
    among: (column, values) => [`${column} in ${marks(values)}`, ...values],
    rows: async (text, values) =>
      (await connection.rows(text, values)).map((row) =>
        row.map((cell, index) =>
          cell instanceof Uint8Array ? (index === row.length - 1 ? null : cell.toString()) : cell,
        ),
      ),
  };
}
