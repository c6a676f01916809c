import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { folderWith } from './files.js';
import { Mariadb } from './mariadb.js';
import { Postgres } from './postgres.js';

/** A holder's database: the members of a source's setting that reach it, and a way to fill it. No server's zone is UTC. */
export const DATABASES = {
  async SQLite() {
    const file = join(folderWith(), 'cloud.db');
    return {
      setting: { database: `sqlite:${file}` },
      sql: async (text: string): Promise<any> => void new Sqlite(file).exec(text).close(),
      stop: async () => undefined,
    };
  },
  async PostgreSQL() {
    const server = await Postgres.shared();
    const database = `${server.newSchema()}${encodeURIComponent(' -cTimeZone=Asia/Tokyo')}`;
    return {
      setting: { database },
      sql: async (text: string) => server.sql(database, text),
      stop: async () => undefined,
    };
  },
  async MariaDB() {
    const server = await Mariadb.start();
    const passwordFile = join(folderWith({ password: Mariadb.PASSWORD }), 'password');
    chmodSync(passwordFile, 0o600);
    return {
      setting: { database: `mariadb://reader@127.0.0.1:${server.port}/cloud`, passwordFile },
      sql: (text: string): Promise<any> => server.sql(text),
      stop: () => server.stop(),
    };
  },
};

export type DatabaseName = keyof typeof DATABASES;
export type TestDatabase = Awaited<ReturnType<(typeof DATABASES)[DatabaseName]>>;

/** MariaDB takes a backslash for an escape. */
export const literal = (text: string, database?: DatabaseName) =>
  `'${(database === 'MariaDB' ? text.replaceAll('\\', '\\\\') : text).replaceAll("'", "''")}'`;
