import { OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import type { SourceRow } from '../source.js';
import { DatabaseFault } from './database.js';
import { isIn, type Run, type Sql } from './dialects/dialect.js';
import type { Mapping } from './mapping.js';
import { type Cell, textOf } from './values/column.js';

const MiB = 1024 * 1024;

/** What one statement may move, unless a single row is larger. */
export const BATCH_BYTES = 2 * MiB;
/** A larger value would not fit an answer. It is left in the database, and counts as unreadable. */
export const VALUE_BYTES = 8 * MiB;

const FIRST_ROWS = 256;
const FEWEST_ROWS = 8;

/** A row as a statement has found it. */
export interface Found {
  key: Scalar;
  /** Undefined for a cell that has been left in the database for its size. */
  cells: (Cell | undefined)[];
  /** Of its cells that can be large, whether or not they are here. */
  bytes: number;
  /** The value of the expression that the statement was asked to select. */
  place: Cell;
  /** Whether it meets the statement's `mark`. */
  isMarked: boolean;
}

export interface Statement {
  where: Sql;
  order?: string;
  limit: number;
  place?: string;
  mark?: Sql;
  /** The index of a field whose cells are needed however large they are, or `all`. */
  whole?: number | 'all';
}

/** How many rows are worth asking for at once, going by the size of those that a table gave last. */
export class BatchSize {
  rows = FIRST_ROWS;

  note(found: readonly Found[]): void {
    const bytes = found.reduce((sum, row) => sum + row.bytes, 1);
    if (found.length > 0)
      this.rows = Math.max(
        FEWEST_ROWS,
        Math.min(16 * this.rows, 1e6, Math.floor((BATCH_BYTES * found.length) / bytes)),
      );
  }
}

/** Selects a table's rows. A large cell is sent only as its size, until it is known to be needed and to fit. */
export class Selector {
  readonly #wide: number[];
  readonly #ownerAt: number;

  constructor(
    readonly mapping: Mapping,
    private readonly run: Run,
    private readonly batchSize: BatchSize,
  ) {
    this.#ownerAt = mapping.indexOf(OWNER_FIELD);
    this.#wide = mapping.fields.flatMap(({ size }, index) => (size ? [index] : []));
  }

  /** How many of the rows that are wanted to ask for now. */
  rowsOf(wanted: number): number {
    return this.#wide.length === 0 ? wanted : Math.min(wanted, this.batchSize.rows);
  }

  async select({ where, order, limit, place = 'null', mark = ['1 = 0'], whole }: Statement): Promise<Found[]> {
    const { fields, key, dialect } = this.mapping;
    const share = Math.ceil((2 * BATCH_BYTES) / (limit * Math.max(1, this.#wide.length)));
    const mostOf = (index: number): number => (whole === 'all' || whole === index ? VALUE_BYTES : share);
    const list = [
      ...fields.map(({ selected, size }, index) =>
        size ? `case when ${size} <= ${mostOf(index)} then ${selected} end` : selected,
      ),
      ...this.#wide.map((index) => fields[index]!.size),
      `${key.selected}, ${place}, case when ${mark[0]} then 1 else 0 end`,
    ];
    const text = `select ${list.join()} from ${dialect.from} where ${where[0]} ${order ? `order by ${order}` : ''} limit ${limit}`;
    const found = (await this.run(text, [...mark.slice(1), ...where.slice(1)])).map((row): Found => {
      const cells: Found['cells'] = row.slice(0, fields.length);
      let bytes = 0;
      for (const [at, index] of this.#wide.entries()) {
        const size = Number(row[fields.length + at]);
        if (size > mostOf(index)) cells[index] = undefined;
        if (size <= VALUE_BYTES) bytes += size;
      }
      return { key: row.at(-3) as Scalar, cells, bytes, place: row.at(-2)!, isMarked: Number(row.at(-1)) === 1 };
    });
    const keys = new Set<Cell>(found.map((row) => row.key));
    if (keys.has(null) || keys.size < found.length) throw this.noKey();
    this.batchSize.note(found);
    return found;
  }

  /** Fetches the cells that were left behind. A row that has been deleted meanwhile is missing from the map. */
  async complete(found: readonly Found[]): Promise<Map<Found, Found['cells']>> {
    const { key } = this.mapping;
    const lacking = found.filter(({ cells }) => cells.includes(undefined));
    const where = isIn(
      key.sql,
      lacking.map((row) => key.parameter(row.key)),
    );
    const again = lacking.length === 0 ? [] : await this.select({ where, limit: lacking.length + 1, whole: 'all' });
    const byKey = new Map(again.map((row) => [row.key, row.cells]));
    return new Map(
      found.flatMap((row) => {
        const cells = row.cells.includes(undefined) ? byKey.get(row.key) : row.cells;
        return cells ? [[row, cells]] : [];
      }),
    );
  }

  /** An error for a value that does not fit would tell the caller of a row that it may not see. */
  convert(cells: Found['cells']): Pick<SourceRow, 'values' | 'unreadable' | 'ownerAsWritten'> {
    let unreadable: number[] | undefined;
    const values = this.mapping.fields.map(({ convert }, index) => {
      const cell = cells[index];
      const value = cell === undefined ? undefined : convert(cell);
      if (value === undefined) (unreadable ??= []).push(index);
      return value ?? null;
    });
    const written = values[this.#ownerAt] ? textOf(cells[this.#ownerAt]) : undefined;
    return { values, unreadable, ownerAsWritten: written && written !== values[this.#ownerAt] ? written : undefined };
  }

  noKey(): DatabaseFault {
    return new DatabaseFault(
      `The column "${this.mapping.keyColumn.name}" is no key: it has an empty, a repeated or an overlong value`,
    );
  }
}
