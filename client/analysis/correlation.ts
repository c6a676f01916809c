import { OWNER_FIELD } from '../../protocol/model.js';
import { Accumulator, type Moments } from '../../protocol/moments.js';
import { Groups } from './groups.js';
import type { Reader } from './reader.js';
import type { Correlation, Findings } from './types.js';

const MOST_POINTS = 2000;
const MOST_KEYS = 100_000;

export async function correlate(reader: Reader, { x, y, on }: Correlation): Promise<Findings['correlation']> {
  // An id names an owner within one gateway only.
  const keys = on.includes(OWNER_FIELD) ? [...new Set([...on, '_gateway'])] : on;
  const gather = async ({
    field,
    ...rows
  }: Correlation['x']): Promise<Groups<{ values: Accumulator; countries: Set<string> }>> => {
    const groups = new Groups(() => ({ values: new Accumulator(), countries: new Set<string>() }), MOST_KEYS);
    for await (const {
      numbers: [value],
      key,
      row,
    } of reader.values(rows, [field], keys)) {
      if (typeof value !== 'number' || key.includes(null)) continue;
      const group = groups.of(key);
      group.values.add(value);
      group.countries.add(row._country);
    }
    return groups;
  };
  const [left, right] = [await gather(x), await gather(y)];
  const points = left.sorted().flatMap(({ key, held }) => {
    const other = right.find(key);
    return other
      ? {
          x: held.values.moments.mean,
          y: other.values.moments.mean,
          country: [...new Set([...held.countries, ...other.countries])].sort().join('+'),
        }
      : [];
  });
  const [xs, ys] = [points.map((point) => point.x), points.map((point) => point.y)];
  const stride = Math.ceil(points.length / MOST_POINTS);
  return {
    pairs: points.length,
    pearson: pearsonOf(xs, ys),
    spearman: pearsonOf(ranksOf(xs), ranksOf(ys)),
    points: points.filter((_, index) => index % stride === 0),
  };
}

function pearsonOf(xs: number[], ys: number[]): number | null {
  const [x, y] = [xs, ys].map((values) => {
    const all = new Accumulator();
    for (const value of values) all.add(value);
    return all.moments;
  }) as [Moments, Moments];
  if (!(x.min < x.max && y.min < y.max)) return null;
  const together = xs.reduce((sum, value, index) => sum + (value - x.mean) * (ys[index]! - y.mean), 0);
  return Math.max(-1, Math.min(1, together / Math.sqrt(x.m2) / Math.sqrt(y.m2)));
}

/** Equal values share the mean of their ranks. */
function ranksOf(values: number[]): number[] {
  const spans = new Map<number, [first: number, last: number]>();
  for (const [rank, value] of values.toSorted((a, b) => a - b).entries())
    spans.set(value, [spans.get(value)?.[0] ?? rank, rank]);
  return values.map((value) => (spans.get(value)![0] + spans.get(value)![1]) / 2);
}
