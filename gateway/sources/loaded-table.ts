import { type Field, OWNER_FIELD, type Scalar } from '../../protocol/model.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { LIMIT, Where } from '../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../stores/schema.js';
import type { ReadRequest, Source, SourceRow } from './source.js';

/** Users' names never become SQL names: a load's table is `rows_<id>`, and its columns are `c0`, `c1`, … */
export const tableName = (id: number): string => `rows_${id}`;
export const columnName = (index: number): string => `c${index}`;

/** A file's rows in the gateway's database. */
export class LoadedTable implements Source {
  readonly #columns: string;

  private constructor(
    private readonly db: GatewayDatabase,
    readonly version: number,
    readonly fields: Field[],
  ) {
    this.#columns = fields.map((_, index) => columnName(index)).join();
  }

  /** The current load of a file, or an earlier one for as long as it is kept. Another replica may have made it under another `mapping`. */
  static async open(
    db: GatewayDatabase,
    name: string,
    version?: number,
    mapping = '',
  ): Promise<LoadedTable | undefined> {
    const loads = db.selectFrom('loads').select(['id', 'fields', 'stamp']).where('name', '=', name);
    const load = await (
      version === undefined ? loads.where('state', '=', 'current') : loads.where('id', '=', version)
    ).executeTakeFirst();
    return load?.stamp.startsWith(mapping)
      ? new LoadedTable(db, load.id, JSON.parse(load.fields) as Field[])
      : undefined;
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
    const filtered = (): Where => {
      const filter = new Where(this.db);
      for (const condition of where) filter.meets(this.column(condition.field), condition);
      return owners ? filter.among(this.column(OWNER_FIELD), owners) : filter;
    };
    const [beyond, direction] = order.descending ? ['<', 'desc'] : ['>', 'asc'];
    const byPosition = `position ${direction}`;
    const pastKey = (filter: Where): Where => (after ? filter.and(`position ${beyond} ?`, after.key) : filter);
    if (order.field === undefined) return this.#select(pastKey(filtered()), byPosition, limit);

    // Rows with a value, then those without: as two statements, each can walk the field's index.
    const column = this.column(order.field);
    if (after?.value === null) return this.#select(pastKey(filtered().and(`${column} is null`)), byPosition, limit);
    const start = after
      ? filtered().and(`(${column}, position) ${beyond} (?, ?)`, after.value, after.key)
      : filtered().and(`${column} is not null`);
    const rows = await this.#select(start, `${column} ${direction}, ${byPosition}`, limit);
    const canBeEmpty = !(owners && order.field === OWNER_FIELD) && !where.some(({ field }) => field === order.field);
    if (rows.length === limit || !canBeEmpty) return rows;
    return rows.concat(await this.#select(filtered().and(`${column} is null`), byPosition, limit - rows.length));
  }

  async #select({ text, parameters }: Where, order: string, limit: number): Promise<SourceRow[]> {
    const statement = `select ${this.#columns}, position from ${this.table} where ${text} order by ${order} ${LIMIT}`;
    const rows = await rowsOf<(Scalar | null)[]>(this.db, statement, [...parameters, limit]);
    return rows.map((values) => ({ key: values.pop() as number, values }));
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
