import { checkKeyNames } from '../../protocol/grouping.js';
import { Accumulator, FIGURES, figuresOf, type Moments } from '../../protocol/moments.js';
import { Groups, named } from './groups.js';
import { ORIGINS, type Reader } from './reader.js';
import type { Findings, Stats } from './types.js';

/** Merges the parts that the gateways have computed. */
export async function statsOf(reader: Reader, { field, by = [], ...rows }: Stats): Promise<Findings['stats']> {
  checkKeyNames(by, FIGURES);
  const asked = by.filter((name) => !ORIGINS.includes(name));
  const groups = new Groups(() => new Accumulator());
  for await (const part of reader.groups(rows, { field, by: asked }))
    groups
      .of(by.map((name) => part[ORIGINS.includes(name) ? name : `by.${asked.indexOf(name)}`]!))
      .merge(part as unknown as Moments);
  return {
    groups: groups.sorted().map(({ key, held }) => ({ ...named(by, key), ...figuresOf(held.moments) })),
  };
}
