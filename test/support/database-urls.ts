import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import type { Connecting } from '../../gateway/sources/sql/connections/connection.js';
import { connectToMysql } from '../../gateway/sources/sql/connections/mysql.js';
import { connectToPostgres } from '../../gateway/sources/sql/connections/postgres.js';
import { databaseKindOf } from '../../gateway/sources/sql/connections/url.js';
import { folderWith } from './files.js';

/**
 * A folder with `ca.pem` (also as `ca.der`), an unrelated `stranger.pem`, and a `NAME.pem` and `NAME.key` from the
 * first for each of `names`, which gives its alternative name.
 */
export function makeCertificates(names: Record<string, string>) {
  const folder = folderWith();
  const openssl = (...words: string[]) =>
    execFileSync('openssl', words.join(' ').split(' '), { cwd: folder, stdio: 'pipe' });
  const make = (name: string, ...more: string[]) =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.pem -subj /CN=${name}`,
      ...more,
    );
  make('ca');
  make('stranger');
  openssl('x509 -in ca.pem -outform der -out ca.der');
  for (const [name, alternative] of Object.entries(names))
    make(name, `-CA ca.pem -CAkey ca.key -addext subjectAltName=${alternative} -addext basicConstraints=CA:FALSE`);
  return folder;
}

export function connectTo(url: string, more: Partial<Connecting> = {}) {
  const connect = databaseKindOf(url) === 'postgres' ? connectToPostgres : connectToMysql;
  return connect({ url, password: undefined, timeoutMs: 10_000, home: '/', ...more });
}

/** The first row of a query, on a connection of its own. An error must be one that a source may show. */
export async function firstRow(url: string, sql: string, more: Partial<Connecting> = {}) {
  const connection = connectTo(url, more);
  try {
    return (await connection.rows(sql, []))[0];
  } catch (error: any) {
    assert.ok(connection.isPlain(error), `${url}: ${error.message}`);
    throw error;
  } finally {
    await connection.close();
  }
}

export async function withVariables<T>(variables: Record<string, string>, run: () => Promise<T>) {
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, variables);
  try {
    return await run();
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}
