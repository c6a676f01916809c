import { compareScalars } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import { LIMITS } from '../../../protocol/limits.js';
import type { Scalar } from '../../../protocol/model.js';
import { digest } from '../../../protocol/suites.js';
import type { Position } from '../../sources/source.js';
import { positionOf } from '../read.js';
import type { Permit, Plan, Release, Released, SeenRow } from '../types.js';

/** Rows that are sorted in the gateway are held in memory up to the end of the window. */
const DEEPEST_SORT = 100_000;

/** The rows that one data ID may release, as they come. */
export interface Flow {
  permit: Permit;
  plan: Plan;
  batches: AsyncIterable<SeenRow[]>;
}

/** Paging as NGSIv2 has it, over several data IDs. */
export interface Window {
  offset: number;
  limit: number;
  count: boolean;
  /** Without it, each data ID follows the last, in its own order. */
  compare?: (a: SeenRow, b: SeenRow) => number;
}

/** Takes one page, and looks one row further: there is a next page only where another released row follows. */
export async function takePage({ permit, plan, batches }: Flow): Promise<Released> {
  const rows: SeenRow[] = [];
  const parts = [{ permit, plan, rows }];
  let bytes = 0;
  for await (const batch of plan.sort ? [await sortedPage(batches, plan)] : batches) {
    for (const row of batch) {
      if (rows.length === plan.pageSize || bytes >= LIMITS.pageBytes)
        return { parts, rows, next: plan.sort ? sortedPosition(rows, plan) : positionOf(rows.at(-1)!, plan) };
      rows.push(row);
      for (const index of plan.shown) bytes += sizeOf(row.values[index]);
    }
  }
  return { parts, rows };
}

export async function takeWindow(flows: Flow[], { offset, limit, count, compare }: Window): Promise<Released> {
  const parts: Release[] = flows.map(({ permit, plan }) => ({
    permit,
    plan,
    rows: [],
    counted: count ? 0 : undefined,
  }));
  const end = limit === 0 ? 0 : offset + limit;
  const sorting = compare !== undefined || flows.some(({ plan }) => plan.sort);
  if (sorting && end > DEEPEST_SORT)
    throw new SekishoError(
      'query-invalid',
      `In this order, offset and limit may come to ${DEEPEST_SORT} at most. Narrow the query.`,
    );
  type Item = { row: SeenRow; part: number };
  const inOrder = (a: Item, b: Item): number =>
    compare?.(a.row, b.row) || a.part - b.part || compareSeen(flows[a.part]!.plan, a.row, b.row);
  const taken: Item[] = [];
  let seen = 0;
  reading: for (const [part, { batches }] of flows.entries()) {
    for await (const batch of batches) {
      if (count) parts[part]!.counted! += batch.length;
      for (const row of batch) {
        if (sorting || (seen >= offset && seen < end)) taken.push({ row, part });
        seen++;
      }
      if (sorting && taken.length > 2 * end) taken.sort(inOrder).length = end;
      if (!sorting && !count && seen >= end) break reading;
    }
  }
  const window = sorting ? taken.sort(inOrder).slice(offset, end) : taken;
  for (const { row, part } of window) parts[part]!.rows.push(row);
  return { parts, rows: window.map(({ row }) => row) };
}

/** Reads every row, and keeps the first after the cursor. Rows that look alike are told apart by how many have been passed. */
async function sortedPage(batches: Flow['batches'], plan: Plan): Promise<SeenRow[]> {
  const { after } = plan.sort!;
  const [mark = '', count] = String(after?.key).split(' ');
  let toSkip = Number(count);
  const isLater = (row: SeenRow): boolean => {
    const order = after
      ? compareValues(plan, sortValue(plan, row), after.value) || compareScalars(markOf(row), mark)
      : 1;
    return order > 0 || (order === 0 && toSkip-- <= 0);
  };
  let rows: SeenRow[] = [];
  for await (const batch of batches)
    rows = rows
      .concat(batch.filter(isLater))
      .sort((a, b) => compareSeen(plan, a, b))
      .slice(0, plan.pageSize + 1);
  return rows;
}

function sortedPosition(rows: SeenRow[], plan: Plan): Position {
  const last = rows.at(-1)!;
  const [mark, earlier] = String(plan.sort!.after?.key).split(' ');
  const alike =
    rows.filter((row) => markOf(row) === markOf(last)).length + (mark === markOf(last) ? Number(earlier) : 0);
  return { value: sortValue(plan, last), key: `${markOf(last)} ${alike}` };
}

/** It goes by what the caller sees, and by nothing else: the source's key would break ties by the true values. */
function compareSeen(plan: Plan, a: SeenRow, b: SeenRow): number {
  // The sort is stable, so a source's own order stays.
  return plan.sort
    ? compareValues(plan, sortValue(plan, a), sortValue(plan, b)) || compareScalars(markOf(a), markOf(b))
    : 0;
}

function compareValues({ sort }: Plan, a: Scalar | null, b: Scalar | null): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return sort!.descending ? compareScalars(b, a) : compareScalars(a, b);
}

function sortValue({ sort }: Plan, { values }: SeenRow): Scalar | null {
  return values[sort!.at] ?? null;
}

const marks = new WeakMap<SeenRow, string>();

function markOf(row: SeenRow): string {
  if (!marks.has(row)) marks.set(row, digest(JSON.stringify(row.values)));
  return marks.get(row)!;
}

function sizeOf(value: Scalar | null | undefined): number {
  return typeof value === 'string' ? Buffer.byteLength(value) + 3 : 12;
}
