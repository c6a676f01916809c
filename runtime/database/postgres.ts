import { CompiledQuery, type DatabaseConnection, type Kysely, PostgresDialect, PostgresDriver, sql } from 'kysely';
import pg from 'pg';
import { inBatches } from './batches.js';
import type { Engine, Stored } from './engine.js';
import { nameOutage, watchQueries } from './postgres-outages.js';
import { type PoolSettings, PostgresPool, setConfigs } from './postgres-pool.js';
import { readPostgresUrl } from './url/postgres.js';

type Connection = Parameters<PostgresDriver['rollbackTransaction']>[0];

const PARAMETERS_PER_STATEMENT = 30_000;
const { INT8, NUMERIC } = pg.types.builtins;
const SESSION = {
  lock_timeout: '30s',
  // A replica that stalls while it holds the write lock loses it, and its transaction, after this long.
  idle_in_transaction_session_timeout: '10s',
};
/** Advisory locks belong to a whole database, and several parties may each have a schema in one. */
const lock = (purpose: number): string => `hashtext(current_schema()), ${purpose}`;

/** `durable` waits for the server's disk at every commit, whatever the server's own default. */
export function postgresEngine(url: string, home: string, durable: boolean): Engine {
  const target = readPostgresUrl(url, process.env);
  // A standby would answer from old consent, and fail every write.
  if (target.servers.length > 1) target.sessionKind = 'read-write';
  const settings: PoolSettings = {
    connectionTimeoutMillis: 5000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 5000,
    types: {
      getTypeParser: (id, format) =>
        id === INT8 || id === NUMERIC ? Number : (pg.types.getTypeParser(id, format) as unknown),
    },
  };
  const pool = new PostgresPool(target, home, {
    ...settings,
    max: 10,
    async prepare(client) {
      // PgBouncer takes no settings at start-up, and gives a process id of its own there.
      const text = `select pg_backend_pid() as pid, ${setConfigs({ ...SESSION, ...target.settings }, false)}`;
      const query = { text, query_timeout: 5000 };
      watchQueries(client, (await client.query<{ pid: number }>(query)).rows[0]!.pid);
    },
  });
  const leadership = new Leadership(new PostgresPool(target, home, { ...settings, max: 1, query_timeout: 5000 }));
  const dialect = new PostgresDialect({ pool });
  dialect.createDriver = () => new OneWriterDriver(pool, durable, leadership);

  const rows = async (db: Kysely<unknown>, text: string, parameters: readonly unknown[]): Promise<Stored[][]> => {
    let count = 0;
    const result = await db.executeQuery<Record<string, Stored>>(
      CompiledQuery.raw(
        text.replace(/\?/g, () => `$${++count}`),
        [...parameters],
      ),
    );
    return result.rows.map((row) => Object.values(row));
  };
  return {
    name: 'postgres',
    dialect,
    // Text sorts by code point, as it does in SQLite, whatever the server's locale.
    define: (statement) =>
      statement
        .replace(/\btext\b/g, 'text collate "C"')
        .replace(/\bblob\b/g, 'bytea')
        .replace(/\binteger primary key\b/g, 'bigint primary key')
        .replace(/ without rowid$/, ''),
    list: { parameter: (values) => values, test: '= any(?::text[])', table: 'unnest(?::text[]) as list(value)' },
    position: 'strpos',
    rows,
    async insert(tx, table, columns, all, unlessPresent) {
      const inserted: Stored[] = [];
      const marks = `(${columns.map(() => '?').join()})`;
      const ending = unlessPresent ? ` on conflict do nothing returning ${columns[0]}` : '';
      for (const batch of inBatches(all, Math.floor(PARAMETERS_PER_STATEMENT / columns.length))) {
        const returned = await rows(
          tx,
          `insert into ${table} (${columns.join()}) values ${batch.map(() => marks).join()}${ending}`,
          batch.flat(),
        );
        for (const row of unlessPresent ? returned : batch) inserted.push(row[0]!);
      }
      return inserted;
    },
    leads: () => leadership.claim(),
    forgetSamples: async (tx, table) => void (await sql`analyze ${sql.table(table)}`.execute(tx)),
    // Dead rows are the server's to vacuum, and its write-ahead log its operator's to expire.
    scrub: () => Promise.resolve(),
    tables: async (db) =>
      (await rows(db, 'select tablename from pg_tables where schemaname = current_schema()', [])).map(
        ([name]) => name as string,
      ),
  };
}

/** Writers take turns, as in SQLite. So the log has one order, and a check inside a transaction holds until its commit. */
class OneWriterDriver extends PostgresDriver {
  constructor(
    pool: PostgresPool,
    private readonly durable: boolean,
    private readonly leadership: Leadership,
  ) {
    super({ pool });
  }

  override acquireConnection(): Promise<DatabaseConnection> {
    return super.acquireConnection().catch(nameOutage);
  }

  override async beginTransaction(connection: Connection): Promise<void> {
    // A server that waits for a standby is left to do so.
    const syncing = this.durable
      ? "case current_setting('synchronous_commit') when 'off' then 'on' else current_setting('synchronous_commit') end"
      : "'off'";
    const begin = `begin isolation level read committed; select set_config('synchronous_commit', ${syncing}, true), pg_advisory_xact_lock(${lock(1)})`;
    await connection.executeQuery(CompiledQuery.raw(begin)).catch(async (error: unknown) => {
      await this.rollbackTransaction(connection);
      throw error;
    });
  }

  /** On a broken connection there is nothing to roll back, and that complaint would hide the cause. */
  override rollbackTransaction(connection: Connection): Promise<void> {
    return super.rollbackTransaction(connection).catch(ignore);
  }

  override async destroy(): Promise<void> {
    await this.leadership.close();
    await super.destroy();
  }
}

/** A lock that lasts as long as one connection. When its holder dies, the next replica to ask gets it. */
class Leadership {
  #client: pg.PoolClient | undefined;
  #claiming: Promise<boolean> | undefined;

  constructor(private readonly pool: PostgresPool) {}

  claim(): Promise<boolean> {
    return (this.#claiming ??= this.#claim().finally(() => (this.#claiming = undefined)));
  }

  async close(): Promise<void> {
    await this.#claiming?.catch(ignore);
    await this.#resign();
    await this.pool.end();
  }

  async #resign(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    await client?.end().catch(ignore);
    client?.release(true);
  }

  async #claim(): Promise<boolean> {
    try {
      if (!this.#client) {
        this.#client = await this.pool.connect();
        // Else the server would keep the lock for a machine that has lost power, for two hours.
        await this.#client.query(
          'set tcp_keepalives_idle = 5; set tcp_keepalives_interval = 2; set tcp_keepalives_count = 3',
        );
      }
      const { rows } = await this.#client.query<{ held: boolean }>(`select pg_try_advisory_lock(${lock(2)}) as held`);
      return rows[0]!.held;
    } catch (error) {
      await this.#resign();
      throw error;
    }
  }
}

function ignore(): void {}
