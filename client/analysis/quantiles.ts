import { checkKeyNames } from '../../protocol/grouping.js';
import { Groups, named } from './groups.js';
import type { Reader } from './reader.js';
import type { Findings, Quantiles } from './types.js';

/** Between two values it interpolates, as R, NumPy and Excel's PERCENTILE.INC do by default. */
export async function quantilesOf(
  reader: Reader,
  { field, by = [], at = [0, 0.25, 0.5, 0.75, 1], ...rows }: Quantiles,
): Promise<Findings['quantiles']> {
  checkKeyNames(by, ['count', 'quantiles']);
  const groups = new Groups<number[]>(() => []);
  for await (const {
    numbers: [value],
    key,
  } of reader.values(rows, [field], by))
    if (typeof value === 'number') groups.of(key).push(value);
  return {
    at: [...at],
    groups: groups.sorted().map(({ key, held }) => {
      const values = Float64Array.from(held).sort();
      const quantiles = at.map((share) => {
        const place = share * (values.length - 1);
        const [below, above] = [values[Math.floor(place)]!, values[Math.ceil(place)]!];
        return below + (place % 1) * (above - below);
      });
      return { ...named(by, key), count: values.length, quantiles };
    }),
  };
}
