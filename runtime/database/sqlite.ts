import { closeSync, existsSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { CompiledQuery, type DatabaseConnection, type Dialect, Kysely, sql, SqliteDialect, SqliteDriver } from 'kysely';
import { codeOf, messageOf } from '../../protocol/errors.js';

const LOCK_WAIT_MS = 30_000;
const KEPT_STATEMENTS = 200;

/** `durable` syncs every commit to the disk. A cache can do without. */
export function sqliteDialect(file: string, durable: boolean): Dialect {
  // SQLite gives its journal files the mode of the database, which must be private from the start.
  // One that exists is not touched: closing any descriptor of a file drops all of this process's locks on it.
  if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
  const connection = new Sqlite(file);
  try {
    connection.pragma('journal_mode = WAL');
    connection.pragma(`synchronous = ${durable ? 'FULL' : 'NORMAL'}`);
    connection.pragma('secure_delete = ON');
    connection.pragma('journal_size_limit = 67108864');
    connection.pragma('busy_timeout = 20');
  } catch (error) {
    connection.close();
    throw error;
  }

  const statements = new Map<string, Sqlite.Statement>();
  const database = {
    close: (): void => void connection.close(),
    get inTransaction(): boolean {
      return connection.inTransaction;
    },
    prepare(text: string): Sqlite.Statement {
      const statement = statements.get(text) ?? connection.prepare(text);
      statements.delete(text);
      statements.set(text, statement);
      if (statements.size > KEPT_STATEMENTS) statements.delete(statements.keys().next().value!);
      return statement;
    },
  };
  const dialect = new SqliteDialect({ database });
  dialect.createDriver = () => new WaitingDriver({ database });
  return dialect;
}

/**
 * Commands and the running party share one file, so every write is a transaction that takes the lock at its start.
 * SQLite's own wait for that lock would block the whole process; this one does not.
 */
class WaitingDriver extends SqliteDriver {
  /** On a full disk SQLite has rolled back already, and its complaint about a second rollback would hide the cause. */
  override async rollbackTransaction(connection: DatabaseConnection): Promise<void> {
    await super.rollbackTransaction(connection).catch((error: unknown) => {
      if (!messageOf(error).includes('no transaction is active')) throw error;
    });
  }

  override async beginTransaction(connection: DatabaseConnection): Promise<void> {
    const deadline = performance.now() + LOCK_WAIT_MS;
    for (;;) {
      try {
        await connection.executeQuery(CompiledQuery.raw('begin immediate'));
        return;
      } catch (error) {
        if (!codeOf(error)?.startsWith('SQLITE_BUSY') || performance.now() > deadline) throw error;
        await sleep(2);
      }
    }
  }
}

/** The query planner keeps samples of a table's values. They go when rows must leave no trace. */
export async function forgetSamples<T>(tx: Kysely<T>, table: string): Promise<void> {
  const { rows } = await sql`select 1 from sqlite_schema where name = 'sqlite_stat4'`.execute(tx);
  if (rows.length > 0) await sql`delete from sqlite_stat4 where tbl = ${table}`.execute(tx);
}

/** Old pages stay in the journal until it is emptied. A long reader can prevent that; they are then overwritten in time. */
export async function emptyJournal<T>(db: Kysely<T>): Promise<void> {
  for (let tries = 0; tries < 100; tries++) {
    const { rows } = await sql<{ busy: number }>`pragma wal_checkpoint(truncate)`.execute(db);
    if (rows[0]?.busy === 0) return;
    await sleep(20);
  }
}
