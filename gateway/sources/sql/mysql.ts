import { createPool } from 'mysql2/promise';
import { codeOf } from '../../../protocol/errors.js';
import type { FieldType, Scalar } from '../../../protocol/model.js';
import { type Connecting, type Dialect, marks } from './dialect.js';

const SORTED: Partial<Record<FieldType, (column: string) => string>> = {
  // Even a binary collation would ignore trailing spaces.
  string: (column) => `cast(convert(${column} using utf8mb4) as binary)`,
  number: (column) => `(${column} + 0e0)`,
  boolean: (column) => `(${column} <> 0)`,
  date: (column) => `date(${column})`,
};
const SESSION = ["set time_zone = '+00:00', max_sort_length = 8192", 'set session transaction read only'];

export function connect({ url, password, timeoutMs }: Connecting): Dialect {
  const pool = createPool({
    uri: url,
    password,
    connectionLimit: 8,
    queueLimit: 1000,
    connectTimeout: timeoutMs,
    maxPreparedStatements: 100,
    charset: 'utf8mb4',
    flags: ['-LOCAL_FILES'],
    rowsAsArray: true,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
  });
  const prepared = new WeakSet<object>();
  return {
    quote: (name) => `\`${name.replaceAll('`', '``')}\``,
    sorted: (column, type) => SORTED[type]?.(column) ?? column,
    selected: (expression) => expression,
    parameter: (value, type) => [
      '?',
      type === 'datetime' ? new Date(value).toISOString().replace('T', ' ').slice(0, -1) : value,
    ],
    among: (column, values) => [`${column} in ${marks(values)}`, ...values],
    async rows(sql, values) {
      const link = await pool.getConnection();
      try {
        if (!prepared.has(link.connection)) {
          for (const statement of SESSION) await link.query({ sql: statement, timeout: timeoutMs });
          // The server, too, gives a slow query up. MariaDB and MySQL each know only their own setting.
          await link
            .query({ sql: `set max_statement_time = ${timeoutMs / 1000}`, timeout: timeoutMs })
            .catch(() => link.query({ sql: `set max_execution_time = ${timeoutMs}`, timeout: timeoutMs }));
          prepared.add(link.connection);
        }
        const [rows] = await link.execute({ sql, timeout: timeoutMs }, values as Scalar[]);
        link.release();
        return (rows as (Scalar | Buffer | null)[][]).map((row) =>
          row.map((cell, index) =>
            Buffer.isBuffer(cell) ? (index === row.length - 1 ? null : cell.toString()) : cell,
          ),
        );
      } catch (error) {
        link.destroy();
        throw error;
      }
    },
    isPlain: (error) => !('sqlState' in error) || /^ER_(?:BAD_|NO_SUCH_|\w*ACCESS_DENIED)/.test(codeOf(error) ?? ''),
    close: () => pool.end(),
  };
}
