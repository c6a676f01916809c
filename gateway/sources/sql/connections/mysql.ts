import { connect, type Socket } from 'node:net';
import { createPool, type Pool, type PoolOptions } from 'mysql2/promise';
import { codeOf } from '../../../../protocol/errors.js';
import type { Scalar } from '../../../../protocol/model.js';
import { Failover } from '../../../../runtime/database/failover.js';
import { loadTls, locate } from '../../../../runtime/database/url/tls.js';
import type { Cell } from '../values/column.js';
import type { Connecting, Connection } from './connection.js';
import { type MysqlServer, readMysqlUrl } from './mysql-url.js';

const SESSION = [
  // A server may be set to ignore the character set that a client names on connecting.
  "set names utf8mb4 collate utf8mb4_general_ci, time_zone = '+00:00', sql_mode = '', max_sort_length = 8192",
  'set session transaction read only',
];

export function connectToMysql(connecting: Connecting): Connection {
  const { timeoutMs } = connecting;
  let servers: Failover<Pool> | undefined;
  const prepared = new WeakSet<object>();
  return {
    async rows(sql, values) {
      const link = await (servers ??= open(connecting)).connect((pool) => pool.getConnection());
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
    close: async () => void (await Promise.all(servers?.pools.map((pool) => pool.end()) ?? [])),
  };
}

function open({ url, password, timeoutMs, home }: Connecting): Failover<Pool> {
  const { servers, tls, options } = readMysqlUrl(url, process.env);
  const settings: PoolOptions = {
    ...options,
    password: password || options.password,
    ssl: tls && ({ ...loadTls(tls, home), rejectUnauthorized: true, verifyIdentity: true } as PoolOptions['ssl']),
    connectionLimit: 8,
    queueLimit: 1000,
    connectTimeout: timeoutMs / servers.length,
    maxPreparedStatements: 100,
    charset: 'utf8mb4',
    flags: ['-LOCAL_FILES'],
    rowsAsArray: true,
    dateStrings: true,
    jsonStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
  };
  return new Failover(
    servers.map((server) => createPool({ ...settings, ...server, stream: () => socketTo(server, home) })),
  );
}

/**
 * mysql2 does not tell TLS of a host that is an IP address. Node then checks the certificate against the socket's
 * `_host`, which it sets only for names, or else against "localhost". So it is set here.
 */
function socketTo({ host, port, socketPath }: MysqlServer, home: string): Socket {
  const socket =
    socketPath === undefined
      ? connect({ host, port, noDelay: true, keepAlive: true })
      : connect(locate(socketPath, home));
  return Object.assign(socket, { _host: host });
}
