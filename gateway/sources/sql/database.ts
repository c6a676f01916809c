import type { FieldStyle } from '../../../formats/field-readers.js';
import { codeOf, messageOf } from '../../../protocol/errors.js';
import type { Connecting, Connection } from './connections/connection.js';
import { databaseKindOf } from './connections/url.js';
import type { Describe, Dialect, Run } from './dialects/dialect.js';

/** Why a database cannot be read, in words that hold no value of a row. */
export class DatabaseFault extends Error {}

export class DatabaseTimeout extends DatabaseFault {}

/** A holder's database. Its driver is loaded, and it is connected to, when it is first used. */
export class Database {
  #opened: Promise<{ connection: Connection; describe: Describe }> | undefined;

  constructor(
    private readonly connecting: Connecting,
    private readonly fields: FieldStyle[],
  ) {}

  /** The deadline also covers the wait for a connection. */
  readonly run: Run = async (text, parameters = []) => {
    const { timeoutMs } = this.connecting;
    const { connection } = await this.#open();
    let deadline: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      deadline = setTimeout(reject, timeoutMs, new DatabaseTimeout(`It gave no answer within ${timeoutMs / 1000} s`));
    });
    try {
      return await Promise.race([connection.rows(text, parameters), late]);
    } catch (error) {
      if (error instanceof DatabaseTimeout) throw error;
      const plain = connection.isPlain(error as Error) && messageOf(error);
      throw new DatabaseFault(plain || `The database gave the error ${codeOf(error)}`);
    } finally {
      clearTimeout(deadline);
    }
  };

  /** Reads a table's columns from the catalog. */
  async describe(table: string): Promise<Dialect> {
    return (await this.#open()).describe(this.run, table.split('.'));
  }

  async close(): Promise<void> {
    await (await this.#opened)?.connection.close();
  }

  #open(): Promise<{ connection: Connection; describe: Describe }> {
    return (this.#opened ??= open(this.connecting, this.fields).catch((error: unknown) => {
      this.#opened = undefined;
      throw new DatabaseFault(messageOf(error));
    }));
  }
}

async function open(
  connecting: Connecting,
  fields: FieldStyle[],
): Promise<{ connection: Connection; describe: Describe }> {
  const kind = databaseKindOf(connecting.url);
  if (kind === 'sqlite')
    return {
      connection: (await import('./connections/sqlite.js')).connectToSqlite(connecting, fields),
      describe: (await import('./dialects/sqlite.js')).describeSqlite,
    };
  if (kind === 'mysql')
    return {
      connection: (await import('./connections/mysql.js')).connectToMysql(connecting),
      describe: (await import('./dialects/mysql.js')).describeMysql,
    };
  return {
    connection: (await import('./connections/postgres.js')).connectToPostgres(connecting),
    describe: (await import('./dialects/postgres.js')).describePostgres,
  };
}
