import { type Expression, sql, type SqlBool } from 'kysely';
import { type Field, OWNER_FIELD, type Scalar } from '../../protocol/model.js';
import { allOf, meets, oneOf } from '../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../stores/schema.js';
import type { ReadRequest, Source, SourceRow } from './source.js';

/** Users' names never become SQL names: a load's table is `rows_<id>`, and its columns are `c0`, `c1`, … */
export const tableName = (id: number): string => `rows_${id}`;
export const columnName = (index: number): string => `c${index}`;

/** A file's rows in the gateway's database. */
export class LoadedTable implements Source {
  private constructor(
    private readonly db: GatewayDatabase,
    readonly version: number,
    readonly fields: Field[],
  ) {}

  /** The current load of a file, or an earlier one for as long as it is kept. */
  static async open(db: GatewayDatabase, name: string, version?: number): Promise<LoadedTable | undefined> {
    const loads = db.selectFrom('loads').select(['id', 'fields']).where('name', '=', name);
    const load = await (
      version === undefined ? loads.where('state', '=', 'current') : loads.where('id', '=', version)
    ).executeTakeFirst();
    return load && new LoadedTable(db, load.id, JSON.parse(load.fields) as Field[]);
  }

  get table(): string {
    return tableName(this.version);
  }

  column(field: string): string {
    const index = this.fields.findIndex(({ name }) => name === field);
    if (index < 0) throw new Error(`The loaded table has no field "${field}".`);
    return `${this.table}.${columnName(index)}`;
  }

  async read({ where, owners, order, after, limit }: ReadRequest): Promise<SourceRow[]> {
    const filters = where.map((condition) => meets(this.column(condition.field), condition));
    if (owners) filters.push(oneOf(this.column(OWNER_FIELD), owners));
    const beyond = order.descending ? sql`<` : sql`>`;
    const select = (keys: string[], also: Expression<SqlBool>[], count: number): Promise<SourceRow[]> =>
      this.#select(allOf([...filters, ...also]), keys, order.descending, count);
    const pastKey = after ? [sql<SqlBool>`position ${beyond} ${after.key}`] : [];
    if (order.field === undefined) return select(['position'], pastKey, limit);

    // Rows with a value, then those without: as two statements, each can walk the field's index.
    const column = this.column(order.field);
    const empty = sql<SqlBool>`${sql.ref(column)} is null`;
    if (after?.value === null) return select(['position'], [empty, ...pastKey], limit);
    const start = after
      ? sql<SqlBool>`(${sql.ref(column)}, position) ${beyond} (${after.value}, ${after.key})`
      : sql<SqlBool>`${sql.ref(column)} is not null`;
    const rows = await select([column, 'position'], [start], limit);
    return rows.length === limit ? rows : rows.concat(await select(['position'], [empty], limit - rows.length));
  }

  async #select(filter: Expression<SqlBool>, keys: string[], descending: boolean, limit: number): Promise<SourceRow[]> {
    const order = sql.join(keys.map((key) => sql`${sql.ref(key)} ${descending ? sql`desc` : sql`asc`}`));
    const { rows } = await sql<Record<string, Scalar | null>>`
      select * from ${sql.table(this.table)} where ${filter} order by ${order} limit ${limit}`.execute(this.db);
    const columns = this.fields.map((_, index) => columnName(index));
    return rows.map((row) => ({ key: row['position'] as number, values: columns.map((name) => row[name] ?? null) }));
  }
}

/** Every load that has an owner field: current, retired, or still being made. */
export async function loadsWithOwners(
  db: GatewayDatabase,
): Promise<{ name: string; current: boolean; table: LoadedTable }[]> {
  const loads = await db.selectFrom('loads').select(['id', 'name', 'state']).orderBy('name').execute();
  const opened = await Promise.all(
    loads.map(async ({ id, name, state }) => ({
      name,
      current: state === 'current',
      table: await LoadedTable.open(db, name, id),
    })),
  );
  return opened.flatMap(({ table, ...load }) =>
    table?.fields.some(({ name }) => name === OWNER_FIELD) ? [{ ...load, table }] : [],
  );
}
