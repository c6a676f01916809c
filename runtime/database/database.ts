import { join } from 'node:path';
import { Kysely, sql, type Transaction } from 'kysely';
import { codeOf, messageOf } from '../../protocol/errors.js';
import { HOME_FILES } from '../../protocol/home/files.js';
import { InputError } from '../../protocol/input/issues.js';
import { sqliteDialect } from './sqlite.js';

/** One step of a schema. Its number is its place in the list, from 1; a released step never changes. */
export type Migration = (db: Kysely<unknown>) => Promise<void>;

export async function openDatabase<T>(
  home: string,
  migrations: Migration[],
  { durable = true } = {},
): Promise<Kysely<T>> {
  const file = join(home, HOME_FILES.database);
  let db: Kysely<T> | undefined;
  try {
    db = new Kysely<T>({ dialect: sqliteDialect(file, durable) });
    await migrate(db as Kysely<unknown>, migrations, file);
    return db;
  } catch (error) {
    await db?.destroy();
    if (codeOf(error) === undefined || error instanceof InputError) throw error;
    throw new InputError([{ file, message: `The database cannot be opened: ${messageOf(error)}.` }]);
  }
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
    for (const text of texts) await sql.raw(text).execute(db);
  };
}
