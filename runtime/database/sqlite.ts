import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { CompiledQuery, type DatabaseConnection, type Dialect, SqliteDialect, SqliteDriver } from 'kysely';
import { codeOf } from '../../protocol/errors.js';

const LOCK_WAIT_MS = 30_000;
const KEPT_STATEMENTS = 200;

/** `durable` syncs every commit to the disk. A cache can do without. */
export function sqliteDialect(file: string, durable: boolean): Dialect {
  // SQLite gives its journal files the mode of the database, which must be private from the start.
  closeSync(openSync(file, 'a', 0o600));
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
