import { type Kysely, sql } from 'kysely';
import { SekishoError } from '../../protocol/errors.js';
import { write } from './database.js';
import { type AnyDatabase, engineOf, insertRows, rowsOf, type Stored, untyped } from './engine.js';

const BATCH = 2000;
const OWN_TABLES = ['migrations', 'party'];

/** Tables that a party makes as it runs. `before` makes them in the copy, and `after` indexes them. */
export interface ExtraTables {
  before(from: AnyDatabase, tx: AnyDatabase): Promise<void>;
  after(tx: AnyDatabase): Promise<void>;
}

/** Copies one snapshot of a database into an empty one of either engine, whole or not at all. Returns the number of rows. */
export function copyDatabase(
  from: AnyDatabase,
  to: AnyDatabase,
  extra?: ExtraTables,
  onProgress?: (rows: number) => void,
): Promise<number> {
  return inSnapshot(untyped(from), (source) =>
    write(untyped(to), async (tx) => {
      const tablesOf = async (db: Kysely<unknown>): Promise<string[]> =>
        (await engineOf(db).tables(db)).filter((name) => !OWN_TABLES.includes(name));
      for (const table of await tablesOf(tx)) {
        if ((await rowsOf(tx, `select 1 from ${table} limit 1`)).length > 0)
          throw new SekishoError('input-invalid', 'The database to copy into is not empty.');
      }
      await extra?.before(source, tx);
      let count = 0;
      for (const table of await tablesOf(tx)) {
        for await (const batch of batchesOf(source, table)) {
          await insertRows(
            tx,
            table,
            Object.keys(batch[0]!),
            batch.map((row) => Object.values(row)),
          );
          count += batch.length;
          onProgress?.(count);
        }
      }
      await extra?.after(tx);
      return count;
    }),
  );
}

/** Readers only: it takes no lock that a running party waits for. */
function inSnapshot<R>(db: Kysely<unknown>, read: (source: Kysely<unknown>) => Promise<R>): Promise<R> {
  const postgres = engineOf(db).name === 'postgres';
  return db.connection().execute(async (connection) => {
    const tables = await engineOf(db).tables(connection);
    await sql
      .raw(
        postgres
          ? 'begin isolation level repeatable read read only; set local idle_in_transaction_session_timeout = 0'
          : 'begin',
      )
      .execute(connection);
    try {
      // Before the snapshot is taken, so that none of its tables is dropped under it.
      if (postgres) await sql.raw(`lock table ${tables.join()} in access share mode`).execute(connection);
      return await read(connection);
    } finally {
      await sql`rollback`.execute(connection);
    }
  });
}

async function* batchesOf(source: Kysely<unknown>, table: string): AsyncGenerator<Record<string, Stored>[]> {
  const all = sql<Record<string, Stored>>`select * from ${sql.table(table)}`;
  if (engineOf(source).name === 'sqlite') {
    let batch: Record<string, Stored>[] = [];
    // Streaming is a builder's ability, and so the table is read through one.
    for await (const row of (source as Kysely<Record<string, Record<string, Stored>>>)
      .selectFrom(table)
      .selectAll()
      .stream()) {
      if (batch.push(row) < BATCH) continue;
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
    return;
  }
  await sql`declare copying cursor for ${all}`.execute(source);
  for (
    let batch;
    (batch = (await sql<Record<string, Stored>>`fetch ${sql.lit(BATCH)} from copying`.execute(source)).rows).length > 0;
  )
    yield batch;
  await sql`close copying`.execute(source);
}
