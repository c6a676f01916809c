import { closeSync, existsSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { CompiledQuery, type DatabaseConnection, sql, SqliteDialect, SqliteDriver } from 'kysely';
import { LRUCache } from 'lru-cache';
import { codeOf, messageOf } from '../../protocol/errors.js';
import type { Engine, Stored } from './engine.js';

const LOCK_WAIT_MS = 30_000;
const KEPT_STATEMENTS = 300;

/** `durable` syncs every commit to the disk. A cache can do without. */
export function sqliteEngine(file: string, durable: boolean): Engine {
  const connection = connect(file, durable);
  const [prepare, prepareRaw] = [
    statementCache((text) => connection.prepare(text)),
    statementCache((text) => connection.prepare(text).raw()),
  ];
  const database = {
    close: (): void => void connection.close(),
    get inTransaction(): boolean {
      return connection.inTransaction;
    },
    prepare,
  };
  const dialect = new SqliteDialect({ database });
  dialect.createDriver = () => new WaitingDriver({ database });

  return {
    name: 'sqlite',
    dialect,
    define: (statement) => statement,
    list: {
      parameter: (values) => JSON.stringify(values),
      test: 'in (select value from json_each(?))',
      table: 'json_each(?)',
    },
    position: 'instr',
    rows(db, text, parameters) {
      const run = (): Stored[][] => prepareRaw(text).all(parameters) as Stored[][];
      // There is one connection. While another's transaction is open on it, a read would see what may yet be rolled back.
      return db.isTransaction || !connection.inTransaction
        ? run()
        : db.connection().execute(() => Promise.resolve(run()));
    },
    insert(_tx, table, columns, rows, unlessPresent) {
      const statement = prepare(
        `insert into ${table} (${columns.join()}) values (${columns.map(() => '?').join()})${unlessPresent ? ' on conflict do nothing' : ''}`,
      );
      return rows.filter((row) => statement.run(row).changes > 0).map((row) => row[0]!);
    },
    // The port keeps a second process out of a home.
    leads: () => Promise.resolve(true),
    forgetSamples: () => Promise.resolve(),
    // Old pages stay in the journal until it is emptied. A long reader can prevent that; they are then overwritten in time.
    async scrub(db) {
      for (let tries = 0; tries < 100; tries++) {
        const { rows } = await sql<{ busy: number }>`pragma wal_checkpoint(truncate)`.execute(db);
        if (rows[0]?.busy === 0) return;
        await sleep(20);
      }
    },
    tables: async (db) =>
      (
        await sql<{
          name: string;
        }>`select name from sqlite_schema where type = 'table' and name not like 'sqlite%'`.execute(db)
      ).rows.map(({ name }) => name),
  };
}

/** Leaving the write-ahead log succeeds only for the last connection. */
export function isOpenElsewhere(file: string): boolean {
  const connection = new Sqlite(file, { timeout: 0, fileMustExist: true });
  try {
    connection.pragma('journal_mode = DELETE');
    return false;
  } catch (error) {
    if (codeOf(error)?.startsWith('SQLITE_BUSY')) return true;
    throw error;
  } finally {
    connection.close();
  }
}

function connect(file: string, durable: boolean): Sqlite.Database {
  // SQLite gives its journal files the mode of the database, which must be private from the start.
  // One that exists is not touched: closing any descriptor of a file drops all of this process's locks on it.
  if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
  const connection = new Sqlite(file);
  try {
    connection.pragma('journal_mode = WAL');
    connection.pragma(`synchronous = ${durable ? 'FULL' : 'NORMAL'}`);
    connection.pragma('secure_delete = ON');
    connection.pragma('journal_size_limit = 67108864');
    connection.pragma('wal_autocheckpoint = 4000');
    // ANALYZE then keeps no samples of values: those would outlast an erasure, and have every statement compiled again.
    connection.pragma('analysis_limit = 1000');
    connection.pragma('busy_timeout = 20');
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

function statementCache(prepare: (text: string) => Sqlite.Statement): (text: string) => Sqlite.Statement {
  const statements = new LRUCache<string, Sqlite.Statement>({ max: KEPT_STATEMENTS, memoMethod: prepare });
  return (text) => statements.memo(text);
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
