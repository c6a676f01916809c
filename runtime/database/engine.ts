import type { Dialect, Kysely } from 'kysely';

/** Any party's database or transaction. Kysely's own types cannot say that. */
export type AnyDatabase = { readonly isTransaction: boolean };
export type Stored = string | number | Buffer | null;

/** All that differs between SQLite and PostgreSQL. Everything else is one set of queries. */
export interface Engine {
  name: 'sqlite' | 'postgres';
  dialect: Dialect;
  /** A statement of a schema, which is written in SQLite's words. */
  define(statement: string): string;
  /** A list as one parameter, and the SQL that makes of it a test and a table with the column `value`. */
  list: { parameter: (values: readonly string[]) => unknown; test: string; table: string };
  /** The function that gives a text's place in another. */
  position: string;
  /** Runs SQL with `?` for its parameters, without the query builder: building costs more than most queries do. */
  rows(db: Kysely<unknown>, text: string, parameters: readonly unknown[]): Stored[][] | Promise<Stored[][]>;
  /** With `unlessPresent`, rows whose key is taken are left out. Returns the first cell of each row that went in. */
  insert(
    tx: Kysely<unknown>,
    table: string,
    columns: readonly string[],
    rows: readonly Stored[][],
    unlessPresent: boolean,
  ): Stored[] | Promise<Stored[]>;
  /** Whether this process is the one, among a party's replicas, that does what only one may. */
  leads(): Promise<boolean>;
  /** The query planner keeps samples of a table's values. They go when rows must leave no trace. */
  forgetSamples(tx: Kysely<unknown>, table: string): Promise<void>;
  /** Has deleted rows overwritten soon, as far as the engine can. */
  scrub(db: Kysely<unknown>): Promise<void>;
  tables(db: Kysely<unknown>): Promise<string[]>;
}

/** By adapter, the one object that a database shares with its transactions. */
const engines = new WeakMap<object, Engine>();

export function attach(db: AnyDatabase, engine: Engine): void {
  engines.set(untyped(db).getExecutor().adapter, engine);
}

export function engineOf(db: AnyDatabase): Engine {
  return engines.get(untyped(db).getExecutor().adapter)!;
}

export function untyped(db: AnyDatabase): Kysely<unknown> {
  return db as Kysely<unknown>;
}

export function rowsOf<Row extends Stored[]>(
  db: AnyDatabase,
  text: string,
  parameters: readonly unknown[] = [],
): Row[] | Promise<Row[]> {
  return engineOf(db).rows(untyped(db), text, parameters) as Row[] | Promise<Row[]>;
}

/** The names are the source's own, never a user's. */
export function insertRows(
  tx: AnyDatabase,
  table: string,
  columns: readonly string[],
  rows: readonly Stored[][],
  unlessPresent = false,
): Stored[] | Promise<Stored[]> {
  return rows.length === 0 ? [] : engineOf(tx).insert(untyped(tx), table, columns, rows, unlessPresent);
}
