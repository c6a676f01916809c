import type { SheetRow } from '../sheet.js';
import { type Archive, damaged } from './archive.js';
import { type Cell, noteCell } from './cell.js';
import { parseRange, type Range } from './ranges.js';

const MAX_MERGES = 100_000;

/** A sheet lists its merged cells after all of its rows, so they are looked up beforehand, without parsing those. */
export async function findMerges(archive: Archive, part: string): Promise<Range[]> {
  const merges: Range[] = [];
  let rest = '';
  for await (const { text } of archive.text(part)) {
    const seen = rest + text;
    const end = seen.lastIndexOf('>') + 1;
    rest = seen.slice(end).slice(-1000);
    for (const [, range] of seen
      .slice(0, end)
      .matchAll(/[<:]mergeCell\s[^<>]{0,200}?ref\s*=\s*["']([A-Z]+\d+:[A-Z]+\d+)/gi)) {
      merges.push(parseRange(range!));
    }
    if (merges.length > MAX_MERGES) throw damaged(archive.file, `it has more than ${MAX_MERGES} merged cells`);
  }
  return merges.sort((a, b) => a.top - b.top);
}

/** Given a sheet's rows in order, each with its cells by column, notes in each the merged cells that cover it. */
export function mergeTracker(merges: Range[], columns: number): (row: SheetRow, cells: (Cell | undefined)[]) => void {
  let next = 0;
  let open: (Range & { cell?: Cell })[] = [];
  return (row, cells) => {
    for (; next < merges.length && merges[next]!.top <= row.number; next++) {
      const merge = merges[next]!;
      open.push({ ...merge, cell: merge.top === row.number ? cells[merge.left] : undefined });
    }
    if (open.length === 0) return;
    open = open.filter(({ bottom }) => bottom >= row.number);
    for (const { top, left, right, cell } of open) {
      for (let column = top === row.number ? left + 1 : left; column <= Math.min(right, columns - 1); column++) {
        if (row.merged?.has(column)) throw new Error('two of its merged cells overlap');
        (row.merged ??= new Map()).set(column, cell?.text ?? '');
        // What lies hidden under a merged cell does not count.
        for (const notes of [row.numbers, row.doubles, row.dressed, row.shown, row.unusable]) notes?.delete(column);
        if (cell) noteCell(row, column, cell);
      }
    }
  };
}
