import { compareOfType, meets } from '../../../protocol/conditions.js';
import { LIMITS } from '../../../protocol/limits.js';
import { OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import type { Batch, Position, ReadRequest, SourceRow } from '../source.js';
import { DatabaseFault } from './database.js';
import { compared, type Comparison, joined, listOf, type Sql } from './dialects/dialect.js';
import type { Prefilter } from './prefilter.js';
import { BATCH_BYTES, type Found, type Selector, type Statement, VALUE_BYTES } from './selection.js';

// A read goes on from a position, not an offset, so that rows which come and go meanwhile make no other repeat or vanish. In a
// field's order it has two parts: the rows with a value, and then, by key, those without. The database sorts the rows whose value
// it can be trusted with. The gateway sorts the irregular ones, and puts each after the regular rows of the same value.

const SCANNED_AT_ONCE = 5000;
/** Begins the key in the position of an irregular row. */
const IRREGULAR = '\0irregular ';

/** Some rows in order, and whether others may follow. */
interface Part {
  rows: Candidate[];
  hasMore: boolean;
}

interface Candidate {
  found: Found;
  key: Scalar;
  /** Undefined where it is the row's value, which may not have been fetched yet. */
  place?: Scalar | null;
  /** A statement may give rows that belong to the other part. Only the conversion can tell. */
  belongs?: 'with value' | 'without value';
}

/** One batch of a table. */
export class TableRead {
  readonly #orderAt: number;
  readonly #beyond: '<' | '>';
  readonly #direction: string;

  constructor(
    private readonly selector: Selector,
    private readonly filter: Prefilter,
    private readonly request: ReadRequest,
  ) {
    this.#orderAt = selector.mapping.indexOf(request.order.field);
    [this.#beyond, this.#direction] = request.order.descending ? ['<', 'desc'] : ['>', 'asc'];
  }

  async batch(): Promise<Batch> {
    const part = await this.#find(this.selector.rowsOf(this.request.limit));
    if (!part.hasMore && this.request.after) await this.#checkNoKeyIsEmpty();
    let bytes = 0;
    const taken = part.rows.filter(({ found }, index) => (bytes += found.bytes) <= BATCH_BYTES || index === 0);
    const completed = await this.selector.complete(taken.map(({ found }) => found));

    const rows: SourceRow[] = [];
    let reached = this.request.after;
    for (const { found, key, place, belongs } of taken) {
      const cells = completed.get(found);
      if (!cells) continue;
      const converted = this.selector.convert(cells);
      const value = converted.values[this.#orderAt] ?? null;
      if (place !== undefined || value !== null) reached = { key, value: place === undefined ? value : place };
      if (belongs === undefined || (value === null) === (belongs === 'without value'))
        rows.push({ key, place: reached!.value, ...converted });
    }
    if (!part.hasMore && taken.length === part.rows.length) return { rows };
    if (!reached) throw new DatabaseFault('Its first rows were all changed while they were read');
    return { rows, resumeAfter: reached };
  }

  async #find(limit: number): Promise<Part> {
    const { after, where, owners, order } = this.request;
    if (this.#orderAt < 0) return this.#byKey([], after, limit);
    const comparison = this.#comparison();
    const { column } = this.selector.mapping.fields[this.#orderAt]!;
    const withoutValue = async (start: Position | undefined, most: number): Promise<Part> => {
      const tests = [`${column.sql} is null`, comparison.irregular, comparison.doubtful].filter(
        (test) => test !== undefined,
      );
      const { rows, hasMore } = await this.#byKey([[`(${tests.join(' or ')})`]], start, most);
      return { rows: rows.map((row) => ({ ...row, belongs: 'without value' })), hasMore };
    };
    if (after?.value === null) return withoutValue(after, limit);

    const first = await this.#withValue(comparison, limit);
    const needsValue = (owners && order.field === OWNER_FIELD) || where.some(({ field }) => field === order.field);
    if (first.hasMore || needsValue) return first;
    const second = await withoutValue(undefined, Math.max(1, limit - first.rows.length));
    return { rows: [...first.rows, ...second.rows], hasMore: second.hasMore };
  }

  #comparison(): Comparison {
    const { mapping } = this.selector;
    const { field, column, size } = mapping.fields[this.#orderAt]!;
    // As any other string, these are in the same order, and cost the database less.
    if (field.name === OWNER_FIELD && this.filter.hasPlainOwners)
      return mapping.dialect.comparison(column, { name: '', type: 'string' }, this.#orderAt);
    const comparison = mapping.comparison(this.#orderAt);
    const { order, irregular, doubtful } = comparison;
    if (!size) return comparison;
    return {
      ...comparison,
      order: order && { ...order, where: `${order.where} and ${size} <= ${VALUE_BYTES}` },
      irregular,
      doubtful: `(${doubtful ?? '1 = 0'} or ${size} > ${VALUE_BYTES})`,
    };
  }

  async #byKey(tests: Sql[], after: Position | undefined, limit: number): Promise<Part> {
    const { rows, hasMore } = await this.#select({ ...this.#fromKey(tests, after?.key), limit });
    return { rows: rows.map((found) => ({ found, key: found.key, place: null })), hasMore };
  }

  #fromKey(tests: Sql[], after: Scalar | undefined): Omit<Statement, 'limit'> {
    const { key } = this.selector.mapping;
    const start = after === undefined ? undefined : key.parameter(after);
    return {
      where: joined(
        [this.filter.where, ...tests, ...(start ? [compared(key.sql, `${this.#beyond}=`, start)] : [])],
        'and',
      ),
      order: `${key.sql} ${this.#direction}`,
      mark: start && compared(key.sql, '=', start),
    };
  }

  /**
   * A statement begins at the row that was passed last, which it marks. If the database takes a second row for that one, as a
   * collation may take "a" for "A", going on would skip it.
   */
  async #select(statement: Statement): Promise<{ rows: Found[]; hasMore: boolean }> {
    const { limit } = statement;
    const all = await this.selector.select({ ...statement, limit: limit + 2 });
    const rows = all.filter(({ isMarked }) => !isMarked);
    if (all.length - rows.length > 1) throw this.selector.noKey();
    return { rows: rows.slice(0, limit), hasMore: rows.length > limit };
  }

  /** No comparison finds a row without a key, so it would have been passed over. */
  async #checkNoKeyIsEmpty(): Promise<void> {
    const { keyColumn } = this.selector.mapping;
    if (keyColumn.isNullable)
      await this.selector.select({ where: joined([this.filter.where, [`${keyColumn.sql} is null`]], 'and'), limit: 1 });
  }

  async #withValue(comparison: Comparison, limit: number): Promise<Part> {
    const regular = await this.#regular(comparison, limit);
    if (comparison.irregular === undefined) return regular;
    const irregular = await this.#irregular(comparison.irregular, limit);
    if (irregular.rows.length === 0) return regular;
    // Each part has its first `limit` rows, so no row that is missing could be among the first `limit` of both.
    const rows = [...regular.rows, ...irregular.rows].sort((a, b) => this.#compare(a.place!, b.place!));
    return { rows: rows.slice(0, limit), hasMore: regular.hasMore || irregular.hasMore || rows.length > limit };
  }

  async #regular({ order, irregular, exactTest }: Comparison, limit: number): Promise<Part> {
    if (!order) return { rows: [], hasMore: false };
    const { key, dialect, fields } = this.selector.mapping;
    const { after } = this.request;
    const tests: Sql[] = [this.filter.where, [order.where]];
    let mark: Sql | undefined;
    if (after && irregularKeyOf(after) !== undefined) {
      const passed = exactTest?.({ operator: this.#beyond, value: after.value! });
      tests.push(passed ?? compared(order.sql, this.#beyond, order.parameter(after.value!)));
    } else if (after) {
      const [place, last, from] = [order.parameter(after.value!), key.parameter(after.key), `${this.#beyond}=`];
      mark = joined([compared(key.sql, '=', last), compared(order.sql, '=', place)], 'and');
      tests.push(
        ...(dialect.comparesRows
          ? [compared(`(${order.sql}, ${key.sql})`, from, listOf([place, last]))]
          : [
              compared(order.sql, from, place),
              joined([compared(order.sql, this.#beyond, place), compared(key.sql, from, last)], 'or'),
            ]),
      );
    }
    const isMerged = irregular !== undefined;
    const { rows, hasMore } = await this.#select({
      where: joined(tests, 'and'),
      order: `${order.sql} ${this.#direction}, ${key.sql} ${this.#direction}`,
      limit,
      place: order.selected,
      mark,
      whole: isMerged ? this.#orderAt : undefined,
    });
    const { convert } = fields[this.#orderAt]!;
    const placeOf = ({ place, cells }: Found): Scalar | undefined =>
      order.selected ? (place as Scalar) : isMerged ? (convert(cells[this.#orderAt]!) ?? undefined) : undefined;
    return {
      rows: rows.map((found) => ({ found, key: found.key, place: placeOf(found), belongs: 'with value' })),
      hasMore,
    };
  }

  /** Goes through all irregular rows, and keeps the first after the position. */
  async #irregular(test: string, limit: number): Promise<Part> {
    const { key, fields } = this.selector.mapping;
    const { after } = this.request;
    const last = after && irregularKeyOf(after);
    const deadline = performance.now() + LIMITS.queryMs;
    const isWanted = this.#wantedBy();
    let kept: Candidate[] = [];
    // Only the database knows the order of keys. It says on which side of the position's key each row is.
    const passes: [Sql[], takesEqual: boolean][] =
      last === undefined
        ? [[[], true]]
        : [
            [[compared(key.sql, this.#beyond === '>' ? '<=' : '>=', key.parameter(last))], false],
            [[compared(key.sql, this.#beyond, key.parameter(last))], true],
          ];
    for (const [side, takesEqual] of passes) {
      for (let from: Scalar | undefined, hasMore = true; hasMore;) {
        if (performance.now() > deadline) throw this.#tooSlow();
        const scanned = await this.#select({
          ...this.#fromKey([[test], ...side], from),
          limit: this.selector.rowsOf(SCANNED_AT_ONCE),
          whole: this.#orderAt,
        });
        [from, hasMore] = [scanned.rows.at(-1)?.key, scanned.hasMore];
        for (const found of scanned.rows) {
          const place = fields[this.#orderAt]!.convert(found.cells[this.#orderAt] ?? null) ?? null;
          const order = place === null ? -1 : after ? this.#compare(place, after.value!) : 1;
          if ((order > 0 || (order === 0 && takesEqual)) && isWanted(found))
            kept.push({ found, key: IRREGULAR + JSON.stringify(found.key), place, belongs: 'with value' });
        }
        // The sort is stable, so rows of one value stay in the order of their keys.
        kept = kept.sort((a, b) => this.#compare(a.place!, b.place!)).slice(0, limit + 1);
      }
    }
    return { rows: kept.slice(0, limit), hasMore: kept.length > limit };
  }

  /** Every batch costs a pass through the irregular rows, so none should be filled with rows that the conditions leave out. */
  #wantedBy(): (found: Found) => boolean {
    const { mapping } = this.selector;
    const conditions = this.request.where.map((condition) => ({ condition, at: mapping.indexOf(condition.field) }));
    return ({ cells }) =>
      conditions.every(
        ({ condition, at }) => cells[at] === undefined || meets(mapping.fields[at]!.convert(cells[at]), condition),
      );
  }

  #compare(a: Scalar, b: Scalar): number {
    const order = compareOfType(this.selector.mapping.fields[this.#orderAt]!.field.type, a, b);
    return this.request.order.descending ? -order : order;
  }

  #tooSlow(): DatabaseFault {
    const { column, field } = this.selector.mapping.fields[this.#orderAt]!;
    return new DatabaseFault(
      `Too many values of "${column.name}" have to be converted in the gateway to sort by "${field.name}". Give the column a type that fits, or convert it in a view`,
    );
  }
}

function irregularKeyOf({ key }: Position): Scalar | undefined {
  return typeof key === 'string' && key.startsWith(IRREGULAR)
    ? (JSON.parse(key.slice(IRREGULAR.length)) as Scalar)
    : undefined;
}
