import { SekishoError } from '../../protocol/errors.js';
import { Accumulator } from '../../protocol/moments.js';
import { EPOCHS, Lattice } from './lattice.js';
import type { Reader } from './reader.js';
import type { Findings, MapUnit, SelfOrganisingMap } from './types.js';

/** Differences that training takes: about ten seconds' worth. */
const MOST_WORK = 4e9;

/** A self-organising map over fields that are each scaled to a mean of 0 and a standard deviation of 1. */
export async function mapOf(
  reader: Reader,
  { fields, width = 8, height = 6, seed = 1, ...selection }: SelfOrganisingMap,
): Promise<Findings['map']> {
  const rows: { values: number[]; country: string }[] = [];
  let skipped = 0;
  for await (const { numbers, row } of reader.values(selection, fields, [])) {
    if (numbers.every((value) => typeof value === 'number')) rows.push({ values: numbers, country: row._country });
    else skipped++;
    if (rows.length * fields.length * width * height * EPOCHS > MOST_WORK)
      throw new SekishoError(
        'query-invalid',
        'The map is too large for so many rows. Make it smaller, or narrow the query.',
      );
  }
  if (rows.length < 2)
    throw new SekishoError(
      'query-invalid',
      `A map needs at least two rows with all of its fields, and there are ${rows.length}.`,
    );
  // So that the same rows give the same map to the last digit, in whichever order they came.
  rows.sort((a, b) => a.values.reduce((order, value, index) => order || value - b.values[index]!, 0));

  const scales = fields.map((_, index) => {
    const all = new Accumulator();
    for (const { values } of rows) all.add(values[index]!);
    return { mean: all.moments.mean, sd: Math.sqrt(all.moments.m2 / (rows.length - 1)) || 1 };
  });
  const points = rows.map(({ values }) =>
    values.map((value, index) => (value - scales[index]!.mean) / scales[index]!.sd),
  );
  const lattice = new Lattice(width, height, points, seed, () => reader.checkWanted());
  const untrained = (await lattice.measure()).errors;
  await lattice.train();
  const { errors, nearest } = await lattice.measure();

  const units = lattice.units.map(({ x, y, weights }, unit): MapUnit => ({
    x,
    y,
    weights: weights.map((weight, index) => scales[index]!.mean + weight * scales[index]!.sd),
    distance: lattice.distanceAround(unit),
    hits: {},
  }));
  for (const [index, { country }] of rows.entries()) {
    const { hits } = units[nearest[index]!]!;
    hits[country] = (hits[country] ?? 0) + 1;
  }
  return { fields: [...fields], width, height, rows: rows.length, skipped, errors, untrained, units };
}
