import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Kysely, sql, type Transaction } from 'kysely';
import type { PartyConfig } from '../../home/config.js';
import { HOME_FILES } from '../../home/files.js';
import { codeOf, messageOf, SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { attach, engineOf, insertRows, rowsOf, type Stored, untyped } from './engine.js';
import { sqliteEngine } from './sqlite.js';
import { ConnectionRefusal, isPostgresUrl } from './url/split.js';

/** One step of a schema. Its number is its place in the list, from 1; a released step never changes. */
export type Migration = (db: Kysely<unknown>) => Promise<void>;

export interface DatabaseOwner extends PartyConfig {
  /** A postgres:// URL. Without it, the database is a file in the home. */
  database?: string;
}

export async function openDatabase<T>(
  home: string,
  owner: DatabaseOwner,
  migrations: Migration[],
  { durable = true } = {},
): Promise<Kysely<T>> {
  const file = join(home, HOME_FILES.database);
  if (owner.database !== undefined && existsSync(file)) {
    const message =
      'The configuration names PostgreSQL, but this database has not been moved there. Run "sekisho database move".';
    throw new InputError([{ file, message }]);
  }
  return connectTo(owner.database ?? file, owner, migrations, { durable, home });
}

/** `place` is a file, or a postgres:// URL, in which relative paths start from `home`. */
export async function connectTo<T>(
  place: string,
  owner: PartyConfig,
  migrations: Migration[],
  { durable = true, home = '.' } = {},
): Promise<Kysely<T>> {
  const remote = isPostgresUrl(place);
  // The URL may hold a password.
  const file = remote ? 'the PostgreSQL database' : place;
  let db: Kysely<T> | undefined;
  try {
    const engine = remote
      ? (await import('./postgres.js')).postgresEngine(place, home, durable)
      : sqliteEngine(place, durable);
    attach((db = new Kysely<T>({ dialect: engine.dialect })), engine);
    await migrate(untyped(db), migrations, file);
    if (remote) await claimFor(untyped(db), owner, file);
    return db;
  } catch (error) {
    await db?.destroy();
    if (remote) throw failureToOpen(error);
    if (error instanceof SekishoError || codeOf(error) === undefined) throw error;
    throw new InputError([{ file, message: `The database cannot be opened: ${messageOf(error)}.` }]);
  }
}

/** The operator reads this, so it gives the cause that an outage keeps from callers. */
function failureToOpen(error: unknown): SekishoError {
  const cause = error instanceof SekishoError && error.code === 'store-unavailable' ? (error.cause ?? error) : error;
  if (cause instanceof SekishoError) return cause;
  return new SekishoError(
    error instanceof ConnectionRefusal ? 'input-invalid' : 'store-unavailable',
    `The PostgreSQL database cannot be opened: ${messageOf(cause) || codeOf(cause)}.`,
  );
}

/** Two parties in one schema would share their consent and their keys. */
async function claimFor(db: Kysely<unknown>, { role, name, country }: PartyConfig, file: string): Promise<void> {
  const label = `${role} ${name} (${country})`;
  const holder = async (on: Kysely<unknown>): Promise<Stored | undefined> =>
    (await rowsOf(on, 'select label from party'))[0]?.[0];
  const held =
    (await holder(db)) ??
    (await write(db, async (tx) => (await holder(tx)) ?? (await insertRows(tx, 'party', ['label'], [[label]]))[0]));
  if (held !== label)
    throw new InputError([
      { file, message: `It belongs to the ${String(held)}. Give each party a database or a schema of its own.` },
    ]);
}

/** Every change goes through here, alone or as part of a transaction that is already open. */
export function write<T, R>(db: Kysely<T>, change: (transaction: Kysely<T>) => Promise<R>): Promise<R> {
  return db.isTransaction ? change(db) : db.transaction().execute((transaction: Transaction<T>) => change(transaction));
}

async function migrate(db: Kysely<unknown>, migrations: Migration[], file: string): Promise<void> {
  const applied = async (on: Kysely<unknown>): Promise<number> => {
    const { rows } = await sql<{ version: number | null }>`select max(version) as version from migrations`.execute(on);
    return rows[0]?.version ?? 0;
  };
  // Most starts find nothing to do, and need not wait for the write lock to learn it.
  if ((await applied(db).catch(() => 0)) === migrations.length) return;
  await write(db, async (transaction) => {
    await sql`create table if not exists migrations (version integer primary key)`.execute(transaction);
    await sql`create table if not exists party (label text not null)`.execute(transaction);
    const version = await applied(transaction);
    if (version > migrations.length) {
      const message = `The database has format ${version}, and this Sekisho knows up to ${migrations.length}. Upgrade Sekisho.`;
      throw new InputError([{ file, message }]);
    }
    for (const [index, step] of migrations.entries()) {
      if (index < version) continue;
      await step(transaction);
      await sql`insert into migrations (version) values (${index + 1})`.execute(transaction);
    }
  });
}

/** A migration made of plain statements. */
export function statements(...texts: string[]): Migration {
  return async (db) => {
    for (const text of texts) await sql.raw(engineOf(db).define(text)).execute(db);
  };
}
