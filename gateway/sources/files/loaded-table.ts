import { sql } from 'kysely';
import type { Condition } from '../../../protocol/conditions.js';
import { type Field, OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import { engineOf, rowsOf, untyped } from '../../../runtime/database/engine.js';
import { Clause, LIMIT, storedTest, Where } from '../../../runtime/database/expressions.js';
import { renewEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { readByKeyset } from '../keyset.js';
import type { Batch, OwnerList, ReadRequest, Source, SourceRow } from '../source.js';

/** Users' names never become SQL names: a load's table is `rows_<id>`, and its columns are `c0`, `c1`, … */
export const tableName = (id: number): string => `rows_${id}`;
export const columnName = (index: number): string => `c${index}`;

/** A file's rows in the gateway's database. */
export class LoadedTable implements Source, OwnerList {
  readonly keyFields = [];
  readonly filtersExactly = true;
  readonly indexesOwners = true;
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

  narrow(where: Where, ownerColumn: string, conditions: Condition[]): void {
    const fits = new Where(this.db).and(`${this.column(OWNER_FIELD)} = ${ownerColumn}`);
    for (const condition of conditions) fits.meets(this.column(condition.field), condition);
    where.and(`exists (select 1 from ${this.table} where ${fits.text})`, ...fits.parameters);
  }

  sorts(): boolean {
    return true;
  }

  read(request: ReadRequest): Promise<Batch> {
    return readByKeyset(
      {
        key: 'position',
        clause: (owners) => (owners ? new Where(this.db).among(this.column(OWNER_FIELD), owners) : new Clause()),
        test: (condition) => storedTest(this.column(condition.field), condition),
        sorted: (field) => this.column(field),
        select: (clause, order, limit) => this.#select(clause, order, limit),
      },
      request,
    );
  }

  async #select({ text, parameters }: Clause, order: string, limit: number): Promise<SourceRow[]> {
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

/** Part of an erasure, in its transaction. */
export async function deleteLoadedRows(tx: GatewayDatabase, owner: string): Promise<void> {
  for (const { table } of await loadsWithOwners(tx)) {
    const column = sql.ref(table.column(OWNER_FIELD));
    const { numAffectedRows } = await sql`delete from ${sql.table(table.table)} where ${column} = ${owner}`.execute(tx);
    if (numAffectedRows) await engineOf(tx).forgetSamples(untyped(tx), table.table);
  }
  await renewEpochs(tx);
}
