import { compareScalars } from '../../../protocol/conditions.js';
import type { Scalar } from '../../../protocol/model.js';
import { digest } from '../../../protocol/suites.js';
import type { Position } from '../../sources/source.js';
import type { MaskedRow } from '../steps/mask.js';
import type { Plan } from '../steps/plan.js';

export function sortedPosition(rows: MaskedRow[], plan: Plan): Position {
  const last = rows.at(-1)!;
  const [mark, earlier] = String(plan.sort!.after?.key).split(' ');
  const alike =
    rows.filter((row) => markOf(row) === markOf(last)).length + (mark === markOf(last) ? Number(earlier) : 0);
  return { value: sortValue(plan, last), key: `${markOf(last)} ${alike}` };
}

/** It goes by what the caller sees, and by nothing else: the source's key would break ties by the true values. */
export function compareMasked(plan: Plan, a: MaskedRow, b: MaskedRow): number {
  // The sort is stable, so a source's own order stays.
  return plan.sort
    ? compareValues(plan, sortValue(plan, a), sortValue(plan, b)) || compareScalars(markOf(a), markOf(b))
    : 0;
}

function compareValues({ sort }: Plan, a: Scalar | null, b: Scalar | null): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return sort!.descending ? compareScalars(b, a) : compareScalars(a, b);
}

function sortValue({ sort }: Plan, { values }: MaskedRow): Scalar | null {
  return values[sort!.at] ?? null;
}

const marks = new WeakMap<MaskedRow, string>();

function markOf(row: MaskedRow): string {
  if (!marks.has(row)) marks.set(row, digest(JSON.stringify(row.values)));
  return marks.get(row)!;
}

/** Keeps, of all the rows of a plan that the gateway sorts itself, the first page after the cursor and one row more. */
export class SortedPage {
  rows: MaskedRow[] = [];
  readonly #mark: string;
  /** Rows that look alike are told apart by how many have been passed. */
  #toSkip: number;

  constructor(private readonly plan: Plan) {
    const [mark = '', count] = String(plan.sort!.after?.key).split(' ');
    this.#mark = mark;
    this.#toSkip = Number(count);
  }

  add(batch: MaskedRow[]): void {
    const { plan } = this;
    this.rows = this.rows
      .concat(batch.filter((row) => this.#isLater(row)))
      .sort((a, b) => compareMasked(plan, a, b))
      .slice(0, plan.pageSize + 1);
  }

  #isLater(row: MaskedRow): boolean {
    const { plan } = this;
    const { after } = plan.sort!;
    const order = after
      ? compareValues(plan, sortValue(plan, row), after.value) || compareScalars(markOf(row), this.#mark)
      : 1;
    return order > 0 || (order === 0 && this.#toSkip-- <= 0);
  }
}
