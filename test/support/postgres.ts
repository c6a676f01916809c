import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../cli/federation/layout.js';
import { eventually } from './checks.js';
import { folderWith, writeFiles } from './files.js';
import { needs, postgresFolder } from './needs.js';
import { leaveToTestAll } from './parts.js';
import { queryAndWait } from './postgres-query.js';

/** A server of the tests' own, on loopback. Its locale does not sort by code point, as few real ones do. */
export class Postgres {
  #folder = folderWith();
  #user = serverUser();
  #settings: Record<string, string> = {};
  #schemas = 0;
  #server;
  port = 0;

  static #shared: Promise<Postgres> | undefined;
  static #sharedServer: ChildProcess | undefined;

  /** One for all the tests of this process. It does not keep the process from ending. */
  static shared() {
    return (Postgres.#shared ??= Postgres.create().then((postgres) => {
      (Postgres.#sharedServer = postgres.#server).unref();
      return postgres;
    }));
  }

  static killShared() {
    Postgres.#sharedServer?.kill('SIGQUIT');
  }

  /** `files` go into its data folder, where the paths of `settings` start. */
  static async create(settings: Record<string, string> = {}, files: Record<string, string | Buffer> = {}) {
    const server = new Postgres();
    server.#settings = settings;
    if (server.#user.uid) chownSync(server.#folder, server.#user.uid, server.#user.gid);
    const options = [
      '-U',
      'sekisho',
      '-A',
      'trust',
      '-E',
      'UTF8',
      '--locale=C',
      '--locale-provider=icu',
      '--icu-locale=en',
      '--no-sync',
    ];
    execFileSync(join(postgresFolder()!, 'initdb'), ['-D', server.#folder, ...options], { ...server.#user, cwd: '/' });
    writeFiles(server.#folder, files);
    for (const file of Object.keys(files).map((name) => join(server.#folder, name))) {
      chmodSync(file, 0o600);
      if (server.#user.uid) chownSync(file, server.#user.uid, server.#user.gid);
    }
    server.port = await freePort();
    await server.start();
    return server;
  }

  /** The folder that holds its socket. */
  get sockets() {
    return this.#folder;
  }

  async start() {
    // Nothing is synced to the disk (-F) or written twice: tests crash the server, never the machine.
    const options = ['-D', this.#folder, '-p', String(this.port), '-h', '127.0.0.1', '-k', this.#folder, '-F'];
    options.push(...['jit', 'autovacuum', 'full_page_writes'].map((setting) => `--${setting}=off`));
    options.push(...Object.entries(this.#settings).map(([name, value]) => `--${name}=${value}`));
    this.#server = spawn(join(postgresFolder()!, 'postgres'), options, { ...this.#user, cwd: '/', stdio: 'ignore' });
    await eventually(() => this.sql(this.#url(), 'select 1'));
  }

  /** SIGQUIT is a crash, from which the next start recovers. */
  async stop(signal = 'SIGINT') {
    if (this.#server.exitCode !== null) return;
    this.#server.kill(signal);
    await once(this.#server, 'exit');
  }

  /** The URL of a new, empty schema. */
  newSchema() {
    const schema = `party${++this.#schemas}`;
    this.sql(this.#url(), `create schema ${schema}`);
    return `${this.#url()}?options=${encodeURIComponent(`-csearch_path=${schema}`)}`;
  }

  sql(url: string, text: string) {
    const reads = text.startsWith('select');
    const rows = queryAndWait(
      url,
      reads ? `select coalesce(json_agg(found), '[]') as found from (${text}) found` : text,
    );
    return reads ? rows[0].found : undefined;
  }

  #url() {
    return `postgres://sekisho@127.0.0.1:${this.port}/postgres`;
  }
}

/** Neither PostgreSQL nor PgBouncer runs as root. */
export function serverUser() {
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'postgres']));
  return process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
}

export const store = { postgres: undefined as Postgres | undefined };

/** A suite whose worlds keep their parties in SQLite, and the same again in PostgreSQL. */
export function onEachStore(title: string, suite: () => void) {
  describe(title, suite);
  describe(`${title}, on PostgreSQL`, () => {
    leaveToTestAll();
    before(async function () {
      needs(this, 'PostgreSQL');
      store.postgres = await Postgres.shared();
    });
    suite();
    after(() => void (store.postgres = undefined));
  });
}
