import { LIMITS } from '../../../protocol/limits.js';
import type { Scalar } from '../../../protocol/model.js';
import type { Position } from '../../sources/source.js';
import type { MaskedRow } from '../steps/mask.js';
import type { Plan } from '../steps/plan.js';
import { positionOf } from '../steps/read.js';
import type { Collection, Read } from './collector.js';
import { Owners } from './owners.js';
import { SortedPage, sortedPosition } from './sorting.js';

export interface RowPage {
  plan: Plan;
  rows: MaskedRow[];
  /** The place of the last row in the order, if there is one. */
  end?: Position;
  /** Whether another row that may leave follows. */
  more: boolean;
}

/** One page of one data ID. It looks one row further, so a cursor never leads to an empty page. */
export function collectPage({ plan }: Pick<Read, 'plan'>): Collection<RowPage> {
  const sorted = plan.sort && new SortedPage(plan);
  const rows: MaskedRow[] = [];
  let bytes = 0;
  let more = false;
  const fill = (batch: MaskedRow[]): boolean => {
    for (const row of batch) {
      more = rows.length === plan.pageSize || bytes >= LIMITS.pageBytes;
      if (more) return false;
      rows.push(row);
      for (const index of plan.shown) bytes += sizeOf(row.values[index]);
    }
    return true;
  };
  return {
    add(batch) {
      if (!sorted) return fill(batch);
      sorted.add(batch);
      return true;
    },
    finish() {
      if (sorted) fill(sorted.rows);
      const last = rows.at(-1);
      const end = last && (sorted ? sortedPosition(rows, plan) : positionOf(last, plan));
      return {
        answer: { plan, rows, end, more },
        disclosures: [{ owners: Owners.of(rows, plan.ownerAt), rows, fields: plan.shown }],
      };
    },
  };
}

function sizeOf(value: Scalar | null | undefined): number {
  return typeof value === 'string' ? Buffer.byteLength(value) + 3 : 12;
}
