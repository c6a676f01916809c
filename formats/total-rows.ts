import type { Issues } from '../protocol/input/issues.js';
import { isNumeric, type Scalar, toValue } from '../protocol/model.js';
import { isMeanLabel, isTotalLabel } from './cells/totals.js';
import type { FieldStyle } from './field-readers.js';
import { MustReadAgain, type SheetRow } from './sheet.js';
import type { Table } from './table.js';

const FIGURE = /^[-+]?\d[\d.,' ]*$/;

/**
 * Notes rows of totals: those that are called Total, and have nothing else but numbers. Above the last row, "Total" may also be
 * a category like any other, so there it must stand in place of an owner, or beside the sum of the rows before.
 * "Average" is a usual category even in the last row, so it must also lack its owner, or stand beside the mean.
 */
export class TotalRows {
  /** By field, since the last row that was called Total. */
  readonly #sums: number[];
  #summed = 0;
  /** By field, of the rows that are not called Total: how many values there are, and their sum. */
  readonly #values: { count: number; sum: number }[];
  /** The latest row, if it is called Total. */
  #labelled: { row: SheetRow; label: number } | undefined;

  constructor(
    private readonly table: Table,
    private readonly fields: FieldStyle[],
    /** Each field's column. */
    private readonly indexes: number[],
    private readonly issues: Issues,
    /** Whether the first rows went to an earlier reading, and so are not in the sums. */
    private readonly isResumed: boolean,
  ) {
    this.#sums = fields.map(() => 0);
    this.#values = fields.map(() => ({ count: 0, sum: 0 }));
  }

  check(row: SheetRow, record: (Scalar | null)[]): void {
    const { fields, indexes } = this;
    const label = row.cells.findIndex((cell) => cell !== '');
    const isOwner = fields.some(({ ids }, at) => ids && indexes[at] === label);
    const numbersOnly = fields.every(({ type }, at) => {
      const cell = row.cells[indexes[at]!];
      return isNumeric(type) || indexes[at] === label || !cell || (isOwner && type === 'string' && FIGURE.test(cell));
    });
    const numbers = fields.map(({ type }, at) =>
      isNumeric(type) && record[at] !== null ? Number(toValue(record[at]!, type)) : 0,
    );
    this.#labelled = numbersOnly && isTotalLabel(row.cells[label] ?? '') ? { row, label } : undefined;
    if (!this.#labelled) {
      for (const [at, number] of numbers.entries()) {
        this.#sums[at]! += number;
        this.#values[at]!.sum += number;
        if (record[at] !== null) this.#values[at]!.count++;
      }
      this.#summed++;
      return;
    }
    if (this.isResumed) throw new MustReadAgain();
    if (isMeanLabel(row.cells[label]!) && !fields.some(({ ids }) => ids) && !this.#hasMean(numbers)) {
      this.#labelled = undefined;
      return;
    }
    const isSum = (number: number, at: number): boolean =>
      number !== 0 && Math.abs(number - this.#sums[at]!) <= 1e-9 * Math.abs(number);
    if (isOwner || (this.#summed > 1 && numbers.some(isSum))) this.finish();
    this.#sums.fill(0);
    this.#summed = 0;
  }

  /** Whether any number is its field's mean, rounded to the places that it has. */
  #hasMean(numbers: number[]): boolean {
    return numbers.some((number, at) => {
      const { count, sum } = this.#values[at]!;
      const places = String(number).split('.')[1]?.length ?? 0;
      return number !== 0 && Math.abs(number - sum / count) <= 0.5 * 10 ** -places + 1e-9 * Math.abs(number);
    });
  }

  /** Notes the latest row, if it is called Total. Call it after the last. */
  finish(): void {
    if (!this.#labelled) return;
    const { row, label } = this.#labelled;
    this.issues.add(this.table.place(row, label), 'This looks like a row of totals. Remove it.', row.cells[label]);
  }
}
