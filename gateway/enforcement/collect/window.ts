import { SekishoError } from '../../../protocol/errors.js';
import type { MaskedRow } from '../steps/mask.js';
import type { Collection, Disclosure, Read } from './collector.js';
import { Owners } from './owners.js';
import { compareMasked } from './sorting.js';

/** Rows that are sorted in the gateway are held in memory up to the end of the window. */
const DEEPEST_SORT = 100_000;

/** Paging by offset and limit, over several data IDs. */
export interface Window {
  offset: number;
  limit: number;
  /** Whether the caller is told how many rows there are in all. */
  count: boolean;
  /** Without it, each data ID follows the last, in its own order. */
  compare?: (a: MaskedRow, b: MaskedRow) => number;
}

export interface RowWindow {
  rows: MaskedRow[];
  /** One for each data ID that the caller may read, with its count if one was asked for. */
  parts: (Read & { counted?: number })[];
}

/** A count rests on the owners of all the rows that it counts, not only on those in the window. An answer also rests on those whom the caller named. */
export function collectWindow(reads: Read[], { offset, limit, count, compare }: Window): Collection<RowWindow> {
  const end = limit === 0 ? 0 : offset + limit;
  const sorting = compare !== undefined || reads.some(({ plan }) => plan.sort);
  if (sorting && end > DEEPEST_SORT)
    throw new SekishoError(
      'query-invalid',
      `In this order, offset and limit may come to ${DEEPEST_SORT} at most. Narrow the query.`,
    );
  type Item = { row: MaskedRow; index: number };
  const inOrder = (a: Item, b: Item): number =>
    compare?.(a.row, b.row) || a.index - b.index || compareMasked(reads[a.index]!.plan, a.row, b.row);
  const disclosures = reads.map(({ plan }): Disclosure => ({
    owners: new Owners(),
    rows: [],
    fields: plan.shown,
    counted: count ? 0 : undefined,
  }));
  const taken: Item[] = [];
  let seen = 0;

  return {
    add(batch, index) {
      const disclosure = disclosures[index]!;
      if (count) disclosure.counted! += batch.length;
      for (const row of batch) {
        if (count) disclosure.owners.add(row, reads[index]!.plan.ownerAt);
        if (sorting || (seen >= offset && seen < end)) taken.push({ row, index });
        seen++;
      }
      if (sorting && taken.length > 2 * end) taken.sort(inOrder).length = end;
      return sorting || count || seen < end;
    },
    addNamed(batch, index) {
      disclosures[index]!.named = true;
      for (const row of batch) disclosures[index]!.owners.add(row, reads[index]!.plan.ownerAt);
    },
    finish() {
      const items = sorting ? taken.sort(inOrder).slice(offset, end) : taken;
      for (const { row, index } of items) {
        disclosures[index]!.rows.push(row);
        disclosures[index]!.owners.add(row, reads[index]!.plan.ownerAt);
      }
      const parts = reads.map((read, index) => ({ ...read, counted: disclosures[index]!.counted }));
      return { answer: { rows: items.map(({ row }) => row), parts }, disclosures };
    },
  };
}
