import type { Archive } from './archive.js';
import { parseRange, type Range } from './ranges.js';
import { relationsOf } from './relations.js';

/** The cells that a sheet's tables mark as their own totals. */
export async function findTotalsRows(archive: Archive, sheetPart: string): Promise<Range[]> {
  const totals: Range[] = [];
  const tables = (await relationsOf(archive, sheetPart)).filter(({ kind }) => kind === 'table');
  for (const part of new Set(tables.map((table) => table.part))) {
    await archive.read(part, {
      open(element, { ref, totalsRowCount }) {
        if (element !== 'table' || ref === undefined || !(Number(totalsRowCount) > 0)) return;
        const table = parseRange(ref);
        totals.push({ ...table, top: table.bottom - Number(totalsRowCount) + 1 });
      },
    });
  }
  return totals;
}
