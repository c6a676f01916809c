import { sql } from 'kysely';
import type { Condition } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import { type Field, OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import { engineOf, rowsOf, untyped } from '../../../runtime/database/engine.js';
import { LIMIT, storedTest, Where } from '../../../runtime/database/expressions.js';
import { renewEpochs } from '../../database/epochs.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { readByKeyset } from '../keyset.js';
import type { Batch, Freshness, OwnerList, ReadRequest, Source } from '../source.js';
import { faultOf } from './faults.js';
import { inVersion } from './hidden-rows.js';
import { columnName, SQL_TYPES, tableName } from './row-tables.js';
import { isKept } from './versions.js';

/** One read takes no more text than this, unless its first row has. */
const BATCH_BYTES = 4 * 1024 * 1024;

const LOAD_VERSION = ['id', 'fields', 'widest_row', 'version', 'appended_since', 'loaded_at', 'replaced_at'] as const;

interface LoadVersion {
  id: number;
  fields: string;
  widest_row: number | null;
  /** These are null in a load that is still being made. */
  version: number | null;
  appended_since: number | null;
  loaded_at: number | null;
  replaced_at: number | null;
}

/** One version of a data ID's files, or of the owner list, in the gateway's database. */
export class LoadedTable implements Source, OwnerList {
  readonly keyFields = [];
  readonly filtersExactly = true;
  readonly indexesOwners = true;
  readonly table: string;
  readonly fields: Field[];
  readonly version: number;
  readonly appendedSince: number;
  readonly freshness: Freshness | undefined;
  readonly #columns: string;

  constructor(
    private readonly db: GatewayDatabase,
    private readonly load: LoadVersion,
    stale = false,
  ) {
    this.table = tableName(load.id);
    this.fields = JSON.parse(load.fields) as Field[];
    this.version = load.version ?? load.id;
    this.appendedSince = load.appended_since ?? this.version;
    this.freshness = load.loaded_at === null ? undefined : { asOf: load.loaded_at, stale };
    this.#columns = this.fields.map((_, index) => columnName(index)).join();
  }

  /** The current version, or an earlier one for as long as it is kept. Another replica may have made it under another `mapping`. */
  static async open(
    db: GatewayDatabase,
    name: string,
    version?: number,
    mapping = '',
  ): Promise<LoadedTable | undefined> {
    const versions = db
      .selectFrom('loads')
      .innerJoin('load_versions', 'load_id', 'id')
      .select([...LOAD_VERSION, 'stamp'])
      .where('name', '=', name);
    const load = await (
      version === undefined ? versions.where('replaced_at', 'is', null) : versions.where('version', '=', version)
    ).executeTakeFirst();
    if (!load?.stamp.startsWith(mapping)) return undefined;
    return new LoadedTable(db, load, (await faultOf(db, name)) !== undefined);
  }

  column(field: string): string {
    const index = this.fields.findIndex(({ name }) => name === field);
    if (index < 0) throw new Error(`The loaded table has no field "${field}".`);
    return `${this.table}.${columnName(index)}`;
  }

  narrow(where: Where, ownerColumn: string, conditions: Condition[]): void {
    const fits = this.#inVersion().and(`${this.column(OWNER_FIELD)} = ${ownerColumn}`);
    for (const condition of conditions) fits.meets(this.column(condition.field), condition);
    where.and(`exists (select 1 from ${this.table} where ${fits.text})`, ...fits.parameters);
  }

  sorts(): boolean {
    return true;
  }

  async read(request: ReadRequest): Promise<Batch> {
    const limit = await this.#rowsThatFit(request);
    const { rows } = await this.#select(this.#columns, { ...request, limit });
    // Once an earlier version is given up, the rows that only it had are deleted.
    if (this.load.replaced_at !== null && !(await isKept(this.db, this.version)))
      throw new SekishoError('cursor-stale', 'The data has been loaded again since this query began. Run it again.');
    const last = rows[limit - 1];
    if (!last || limit === request.limit) return { rows };
    const value = last.values[this.fields.findIndex(({ name }) => name === request.order.field)] ?? null;
    return { rows, resumeAfter: { key: last.key, value } };
  }

  /** The request's limit, or fewer where rows are wide. Only a table that has such rows is asked for their sizes. */
  async #rowsThatFit(request: ReadRequest): Promise<number> {
    if ((this.load.widest_row ?? Infinity) * request.limit <= BATCH_BYTES) return request.limit;
    const sizes = this.fields.flatMap(({ type }, index) =>
      SQL_TYPES[type] === 'text' ? `coalesce(octet_length(${columnName(index)}), 0)` : [],
    );
    const { rows } = await this.#select(sizes.join(' + ') || '0', request);
    let bytes = 0;
    const over = rows.findIndex(({ values }) => (bytes += Number(values[0])) > BATCH_BYTES);
    return over < 0 ? request.limit : Math.max(1, over);
  }

  #select(columns: string, request: ReadRequest): Promise<Batch> {
    return readByKeyset(
      {
        key: 'position',
        clause: (owners) => (owners ? this.#inVersion().among(this.column(OWNER_FIELD), owners) : this.#inVersion()),
        test: (condition) => storedTest(this.column(condition.field), condition),
        sorted: (field) => this.column(field),
        select: async ({ text, parameters }, order, limit) => {
          const statement = `select ${columns}, position from ${this.table} where ${text} order by ${order} ${LIMIT}`;
          const rows = await rowsOf<(Scalar | null)[]>(this.db, statement, [...parameters, limit]);
          return rows.map((values) => ({ key: values.pop() as number, values }));
        },
      },
      request,
    );
  }

  #inVersion(): Where {
    return new Where(this.db).and(...inVersion(this.db, this.load.id, this.version));
  }
}

/** Every load that has an owner field: current, retired, or still being made. Its SQL table also has the rows of its other versions. */
export async function loadsWithOwners(
  db: GatewayDatabase,
): Promise<{ name: string; current: boolean; table: LoadedTable }[]> {
  const loads = await db
    .selectFrom('loads')
    .leftJoin('load_versions', (join) => join.onRef('load_id', '=', 'id').on('replaced_at', 'is', null))
    .select([...LOAD_VERSION, 'name', 'state'])
    .orderBy('name')
    .execute();
  return loads
    .map((load) => ({ name: load.name, current: load.state === 'current', table: new LoadedTable(db, load) }))
    .filter(({ table }) => table.fields.some(({ name }) => name === OWNER_FIELD));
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
