import { createPool } from 'mysql2/promise';
import { codeOf } from '../../../../protocol/errors.js';
import type { Scalar } from '../../../../protocol/model.js';
import type { Cell, Connecting, Connection } from './connection.js';

const SESSION = ["set time_zone = '+00:00', max_sort_length = 8192", 'set session transaction read only'];

export function connectToMysql({ url, password, timeoutMs }: Connecting): Connection {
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
        return rows as Cell[][];
      } catch (error) {
        link.destroy();
        throw error;
      }
    },
    isPlain: (error) => !('sqlState' in error) || /^ER_(?:BAD_|NO_SUCH_|\w*ACCESS_DENIED)/.test(codeOf(error) ?? ''),
    close: () => pool.end(),
  };
}
