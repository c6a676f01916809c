import type { SheetRow } from '../sheet.js';
import { type Archive, damaged } from './archive.js';

const MAX_MERGES = 100_000;

export interface Merge {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

/** The index of the column in a reference such as AB12. */
export function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) column = column * 26 + reference.charCodeAt(at) - 64;
  return column - 1;
}

/** A sheet lists its merged cells after all of its rows, so they are looked up beforehand, without parsing those. */
export async function findMerges(archive: Archive, part: string): Promise<Merge[]> {
  const merges: Merge[] = [];
  let rest = '';
  for await (const { text } of archive.text(part)) {
    const seen = rest + text;
    const end = seen.lastIndexOf('>') + 1;
    rest = seen.slice(end).slice(-1000);
    for (const [, from = '', top, to = '', bottom] of seen
      .slice(0, end)
      .matchAll(/[<:]mergeCell\s+ref\s*=\s*["']([A-Z]+)(\d+):([A-Z]+)(\d+)/g)) {
      merges.push({ top: Number(top), bottom: Number(bottom), left: columnOf(from), right: columnOf(to) });
    }
    if (merges.length > MAX_MERGES) throw damaged(archive.file, `it has more than ${MAX_MERGES} merged cells`);
  }
  return merges.sort((a, b) => a.top - b.top);
}

/** Given a sheet's rows in order, notes in each the merged cells that cover it. */
export function mergeTracker(merges: Merge[], columns: number): (row: SheetRow) => void {
  let next = 0;
  let open: (Merge & { text: string })[] = [];
  return (row) => {
    for (; next < merges.length && merges[next]!.top <= row.number; next++) {
      const merge = merges[next]!;
      open.push({ ...merge, text: merge.top === row.number ? (row.cells[merge.left] ?? '') : '' });
    }
    if (open.length === 0) return;
    open = open.filter(({ bottom }) => bottom >= row.number);
    for (const { top, left, right, text } of open) {
      for (let column = top === row.number ? left + 1 : left; column <= Math.min(right, columns - 1); column++) {
        if (row.merged?.has(column)) throw new Error('two of its merged cells overlap');
        (row.merged ??= new Map()).set(column, text);
      }
    }
  };
}
