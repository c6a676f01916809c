import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { freePort } from '../../cli/federation/layout.js';
import { eventually } from './checks.js';
import { folderWith } from './files.js';
import { mariadbPaths } from './needs.js';

/** A server of the tests' own, on loopback, with a user that has a password. Its zone is not UTC. */
export class Mariadb {
  static readonly PASSWORD = 'p@ss/word';
  port = 0;
  #folder = folderWith();
  #server;
  socket = join(this.#folder, 's');

  static async start(...settings: string[]) {
    const mariadb = new Mariadb();
    const [install, server] = mariadbPaths() as string[];
    const options = [
      '--no-defaults',
      `--datadir=${mariadb.#folder}`,
      `--user=${userInfo().username}`,
      '--innodb-log-file-size=4M',
    ];
    execFileSync(install, [...options, '--auth-root-authentication-method=normal', '--skip-test-db'], {
      stdio: 'pipe',
    });
    mariadb.port = await freePort();
    const own = [
      `--port=${mariadb.port}`,
      '--bind-address=127.0.0.1',
      `--socket=${mariadb.socket}`,
      '--default-time-zone=+09:00',
    ];
    mariadb.#server = spawn(server, [...options, ...own, ...settings], { stdio: 'ignore' });
    await eventually(() =>
      mariadb.sql(
        `create database cloud character set utf8mb4; grant all on cloud.* to reader@'%' identified by '${Mariadb.PASSWORD}'`,
        '',
      ),
    );
    return mariadb;
  }

  async sql(text: string, database = 'cloud') {
    const connection = await createConnection({
      host: '127.0.0.1',
      port: this.port,
      user: 'root',
      database,
      multipleStatements: true,
    });
    await connection.query(text).finally(() => connection.end());
  }

  async stop() {
    if (this.#server.kill('SIGKILL')) await once(this.#server, 'exit');
  }
}
