import pg from 'pg';
import { PostgresPool, setConfigs } from '../../../../runtime/database/postgres-pool.js';
import { readPostgresUrl } from '../../../../runtime/database/url/postgres.js';
import { ConnectionRefusal } from '../../../../runtime/database/url/split.js';
import type { Cell } from '../values/column.js';
import type { Connecting, Connection } from './connection.js';
import { splitOptions } from './postgres-options.js';

/** These win over the URL's, the role's and the server's. */
const SETTINGS = {
  transaction_read_only: 'on',
  timezone: 'UTC',
  datestyle: 'ISO',
  extra_float_digits: '3',
  bytea_output: 'hex',
  client_encoding: 'UTF8',
  standard_conforming_strings: 'on',
};
/** Compiling a query takes longer than reading a page. Servers before version 11 have no such setting. */
const WITHOUT_JIT = "case when current_setting('jit', true) = 'on' then set_config('jit', 'off', true) end";
const AS_TEXT = { getTypeParser: () => (text: string) => text };

export function connectToPostgres(connecting: Connecting): Connection {
  let opened: ReturnType<typeof open> | undefined;
  return {
    async rows(text, values) {
      const { pool, begin } = (opened ??= open(connecting));
      let count = 0;
      return readInTransaction(
        await pool.connect(),
        begin,
        text.replace(/\?/g, () => `$${++count}`),
        values,
      );
    },
    isPlain: (error) => !(error instanceof pg.DatabaseError) || /^(?:08|28|3D|42|53|57)/.test(error.code ?? ''),
    close: async () => opened?.pool.end(),
  };
}

function open({ url, password, timeoutMs, home }: Connecting): { pool: PostgresPool; begin: string } {
  // PGOPTIONS is for the gateway's own database, whose schema it may name.
  const target = readPostgresUrl(url, { ...process.env, PGOPTIONS: undefined });
  const { settings, rest } = splitOptions(target.options);
  const all = { ...target.settings, ...settings, ...SETTINGS, statement_timeout: String(timeoutMs) };
  return {
    pool: new PostgresPool({ ...target, password: password ?? target.password, options: rest }, home, {
      max: 8,
      connectionTimeoutMillis: timeoutMs,
      query_timeout: timeoutMs,
      pipeline: true,
    }),
    begin: `begin read only; select ${setConfigs(all, true)}, ${WITHOUT_JIT}`,
  };
}

/**
 * A pooler may give each transaction another session, and that session to another client next. So the settings are
 * made inside the query's own transaction, and rolled back with it. All three messages go out in one round trip.
 */
async function readInTransaction(
  client: pg.PoolClient,
  begin: string,
  text: string,
  values: unknown[],
): Promise<Cell[][]> {
  // The extended protocol takes only one statement, so the text cannot end the transaction and go on.
  const query = { text, values, rowMode: 'array', types: AS_TEXT, queryMode: 'extended' } as const;
  const { stream } = client.connection;
  stream.cork();
  const sent = [client.query(begin), client.query<Cell[]>(query), client.query('rollback')] as const;
  stream.uncork();
  const [begun, read, ended] = await Promise.allSettled(sent);
  client.release(ended.status === 'rejected');
  if (begun.status === 'rejected') {
    const error: unknown = begun.reason;
    const isSetting = error instanceof pg.DatabaseError && /^(?:22|25|42|55)/.test(error.code ?? '');
    throw isSetting ? new ConnectionRefusal(`The server refuses a setting of the URL: ${error.message}`) : error;
  }
  if (read.status === 'rejected') throw read.reason;
  return read.value.rows;
}
