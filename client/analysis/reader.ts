import { SekishoError } from '../../protocol/errors.js';
import { checkNumeric, type GroupKey, namesPartOfDate, parseGroupKey } from '../../protocol/grouping.js';
import type { Selection } from '../../protocol/messages/get-data.js';
import type { Value } from '../../protocol/model.js';
import type { AccessKeeper } from '../access.js';
import { Query } from '../query.js';
import type { Row, SourceReport } from '../results.js';
import type { Rows } from './types.js';

const MOST_ROWS = 1_000_000;
export const ORIGINS = ['_country', '_gateway'];

/** Runs an analysis's queries, and keeps what each gateway said. */
export class Reader {
  readonly sources: SourceReport[] = [];

  constructor(
    private readonly keeper: Pick<AccessKeeper, 'get'>,
    private readonly signal?: AbortSignal,
  ) {}

  checkWanted(): void {
    if (this.signal?.aborted)
      throw new SekishoError('query-timeout', 'The analysis took too long. Narrow it, or run it in the client.');
  }

  /** Each gateway's groups. */
  async *groups(rows: Rows, aggregate: Selection['aggregate']): AsyncGenerator<Row> {
    const query = this.#query(rows, { cache: false }, aggregate);
    yield* query;
    this.sources.push(...query.sources);
  }

  /** Of each row, these numbers and its group's keys. Only the fields that they need are asked for, where that can be told. */
  async *values(
    rows: Rows,
    numeric: readonly string[],
    by: readonly string[],
  ): AsyncGenerator<{ numbers: Value[]; key: Value[]; row: Row }> {
    const query = this.#query(rows, by.some(namesPartOfDate) ? {} : { fields: [...numeric, ...by] });
    let keys: Omit<GroupKey, 'type'>[] | undefined;
    const check = (): Omit<GroupKey, 'type'>[] => {
      for (const name of numeric) checkNumeric(name, query.fields);
      return by.map((name) =>
        ORIGINS.includes(name) ? { field: name, of: (value) => value } : parseGroupKey(name, query.fields),
      );
    };
    let count = 0;
    for await (const row of query) {
      keys ??= check();
      if (++count > MOST_ROWS)
        throw new SekishoError('query-invalid', `An analysis takes up to ${MOST_ROWS} rows of a data ID. Narrow it.`);
      this.checkWanted();
      const hidden = [...numeric, ...keys.map(({ field }) => field)].find((name) => !(name in row));
      if (hidden !== undefined) throw new SekishoError('field-hidden', `${row._gateway} does not release "${hidden}".`);
      yield {
        row,
        // A decimal arrives as text.
        numbers: numeric.map((name) => (typeof row[name] === 'string' ? Number(row[name]) : (row[name] ?? null))),
        key: keys.map((key) => key.of(row[key.field] ?? null)),
      };
    }
    if (!keys) check();
    this.sources.push(...query.sources);
  }

  #query({ dataId, where, owners, from, via }: Rows, more: object, aggregate?: Selection['aggregate']): Query {
    return new Query(this.keeper, dataId, { where, owners, from, via, allowPartial: true, ...more }, aggregate);
  }
}
