import { NeedsNewTable } from './contents.js';

// A row's position is its place in the order of files, and then in its file. Files lie far apart, so that each can grow and
// others can come between them, while no row ever moves.

export interface Range {
  first: number;
  last: number;
}

const APART = 2 ** 40;
/** Between two others, a file takes only a little of the gap, since more such files are likely to follow. */
const APART_IN_GAP = 2 ** 32;

/** The room for each of this many files in a new table. */
export function spread(count: number): Range[] {
  const step = Math.min(APART, Math.floor(2 ** 52 / count));
  return Array.from({ length: count }, (_, index) => ({ first: index * step + 1, last: (index + 1) * step }));
}

/**
 * The room for each file's new rows in a table that is in use. `kept` has, in the order of the files, the range of each that
 * stays, and undefined for each that is to be read from its start. `gone` are rows that earlier versions still need.
 */
export function roomsFor(kept: (Range | undefined)[], gone: Range[]): Range[] {
  // A file without rows still holds its first position.
  const endOf = ({ first, last }: Range): number => Math.max(first, last);
  const firsts: number[] = [];
  for (let floor = -Infinity; firsts.length < kept.length;) {
    const next = kept.findIndex((range, index) => range && index >= firsts.length);
    const count = (next < 0 ? kept.length : next) - firsts.length;
    const ceiling = kept[next]?.first ?? Infinity;
    if (ceiling <= floor) throw new NeedsNewTable();
    const low = gone.reduce((end, range) => (range.first < ceiling ? Math.max(end, endOf(range)) : end), floor);
    const isBetween = Number.isFinite(ceiling - low);
    const step = isBetween ? Math.min(APART_IN_GAP, Math.floor((ceiling - low) / (count + 1))) : APART;
    // A file that replaces another follows it directly: rows that are gone need no room to grow.
    const start = low > floor ? low + 1 : low === -Infinity ? ceiling - count * step : low + step;
    if (count > 0 && step < 1) throw new NeedsNewTable();
    for (let index = 0; index < count; index++) firsts.push(start + index * step);
    if (next < 0) break;
    firsts.push(ceiling);
    floor = endOf(kept[next]!);
  }
  return firsts.map((first, index) => {
    const next = firsts[index + 1] ?? first + APART;
    const last = gone.reduce((end, range) => (range.first > first ? Math.min(end, range.first) : end), next) - 1;
    if (![first, last].every(Number.isSafeInteger)) throw new NeedsNewTable();
    return { first: kept[index] ? kept[index].last + 1 : first, last };
  });
}
