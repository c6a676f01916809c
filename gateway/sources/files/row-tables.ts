import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { sql } from 'kysely';
import { type Field, type FieldType, isComparable } from '../../../protocol/model.js';
import type { ExtraTables } from '../../../runtime/database/copy.js';
import { statements, write } from '../../../runtime/database/database.js';
import { type AnyDatabase, engineOf, rowsOf, untyped } from '../../../runtime/database/engine.js';
import type { GatewayDatabase } from '../../database/schema.js';

/** Users' names never become SQL names: a load's table is `rows_<id>`, and its columns are `c0`, `c1`, … */
export const tableName = (id: number): string => `rows_${id}`;
export const columnName = (index: number): string => `c${index}`;

export const SQL_TYPES: Record<FieldType, string> = {
  string: 'text',
  integer: 'bigint',
  number: 'double precision',
  decimal: 'text',
  boolean: 'integer',
  date: 'text',
  datetime: 'bigint',
  position: 'text',
  structured: 'text',
};
/** PostgreSQL refuses an index entry of more than about 2,700 bytes. */
export const LONGEST_INDEXED = 2000;

export async function createRows(tx: AnyDatabase, id: number, fields: readonly Field[]): Promise<void> {
  const columns = fields.map(({ type }, index) => `${columnName(index)} ${SQL_TYPES[type]}`).join(', ');
  await statements(`create table ${tableName(id)} (position integer primary key, ${columns})`)(untyped(tx));
}

export async function indexRows(db: AnyDatabase, id: number, fields: readonly Field[]): Promise<void> {
  const table = tableName(id);
  // Nothing else uses the table yet, so PostgreSQL's other writers need not wait. SQLite has one writer in any case.
  const run = (text: string): Promise<unknown> =>
    engineOf(db).name === 'postgres'
      ? sql.raw(text).execute(untyped(db))
      : write(untyped(db), (tx) => sql.raw(text).execute(tx));
  for (const [index, { type }] of fields.entries()) {
    if (!isComparable(type)) continue;
    const column = columnName(index);
    const tooLong =
      type === 'string'
        ? await rowsOf(db, `select 1 from ${table} where octet_length(${column}) > ${LONGEST_INDEXED} limit 1`)
        : [];
    if (tooLong.length === 0) await run(`create index ${table}_${column} on ${table} (${column}, position)`);
    await yieldToEventLoop();
  }
  await run(`analyze ${table}`);
}

const loadsIn = async (db: AnyDatabase): Promise<[number, Field[]][]> =>
  (await (db as GatewayDatabase).selectFrom('loads').select(['id', 'fields']).execute()).map(({ id, fields }) => [
    id,
    JSON.parse(fields) as Field[],
  ]);

/** For copying a gateway's database. */
export const ROW_TABLES: ExtraTables = {
  async before(from, tx) {
    for (const [id, fields] of await loadsIn(from)) await createRows(tx, id, fields);
  },
  async after(tx) {
    for (const [id, fields] of await loadsIn(tx)) await indexRows(tx, id, fields);
  },
};
