import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type AnyDatabase, rowsOf } from './engine.js';
import { LIMIT } from './expressions.js';

/** Each text of an indexed column once, in order and in batches, of the rows that meet `only`. No name may be a user's. */
export async function* distinctValues(
  db: AnyDatabase,
  { table, column, only = '1 = 1' }: { table: string; column: string; only?: string },
  size = 2000,
): AsyncGenerator<string[]> {
  const text = `select distinct ${column} from ${table} where ${column} > ? and ${only} order by ${column} ${LIMIT}`;
  for (let after = ''; ;) {
    const values = (await rowsOf<[string]>(db, text, [after, size])).map(([value]) => value);
    if (values.length > 0) yield values;
    if (values.length < size) return;
    after = values.at(-1)!;
    await yieldToEventLoop();
  }
}
