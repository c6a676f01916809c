import type { Condition } from '../../protocol/conditions.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import type { Clause } from '../../runtime/database/expressions.js';
import type { Batch, ReadRequest, SourceRow } from './source.js';

/** A table in SQL's terms. */
export interface KeyedTable {
  key: string;
  /** An empty clause, or one that keeps to these owners. */
  clause(owners: readonly string[] | undefined): Clause;
  /** A test and its parameters. */
  test(condition: Condition): [string, ...unknown[]];
  /** The expression by which a field is sorted. */
  sorted(field: string): string;
  select(clause: Clause, order: string, limit: number): Promise<SourceRow[]>;
}

/** Reads on from a position, not an offset, so that rows which come and go meanwhile make no other repeat or vanish. */
export async function readByKeyset(table: KeyedTable, request: ReadRequest): Promise<Batch> {
  return { rows: await selectRows(table, request) };
}

async function selectRows(
  table: KeyedTable,
  { where, anyOf = [], owners, order, after, limit }: ReadRequest,
): Promise<SourceRow[]> {
  const filtered = (): Clause => {
    const clause = table.clause(owners);
    for (const condition of where) clause.and(...table.test(condition));
    for (const alternatives of anyOf.filter(({ length }) => length <= 200)) {
      const tests = alternatives.map((all) => all.map((condition) => table.test(condition)));
      const text = tests.map((all) => all.map(([test]) => test).join(' and ') || '1 = 1').join(' or ') || '1 = 0';
      clause.and(`(${text})`, ...tests.flat().flatMap(([, ...values]) => values));
    }
    return clause;
  };
  const [beyond, direction] = order.descending ? ['<', 'desc'] : ['>', 'asc'];
  const byKey = `${table.key} ${direction}`;
  const pastKey = (clause: Clause): Clause => (after ? clause.and(`${table.key} ${beyond} ?`, after.key) : clause);
  if (order.field === undefined) return table.select(pastKey(filtered()), byKey, limit);

  // Rows with a value, then those without: as two statements, each can walk the field's index.
  const column = table.sorted(order.field);
  if (after?.value === null) return table.select(pastKey(filtered().and(`${column} is null`)), byKey, limit);
  const start = after
    ? filtered().and(`(${column}, ${table.key}) ${beyond} (?, ?)`, after.value, after.key)
    : filtered().and(`${column} is not null`);
  const rows = await table.select(start, `${column} ${direction}, ${byKey}`, limit);
  const canBeEmpty = !(owners && order.field === OWNER_FIELD) && !where.some(({ field }) => field === order.field);
  if (rows.length === limit || !canBeEmpty) return rows;
  return rows.concat(await table.select(filtered().and(`${column} is null`), byKey, limit - rows.length));
}
