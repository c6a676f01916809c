import { COUNTRIES, destinationsOf } from '../../formats/cells/countries.js';
import type { Policy } from '../policy.js';

/** Countries that some tables cannot tell apart. */
export interface Destination {
  /** "JP", "EU", "other EEA", "elsewhere". */
  label: string;
  countries: string[];
}

/** Divides the world as finely as these policies do, with each of `also` by itself. */
export function destinationsIn(policies: readonly Policy[], also: readonly string[] = []): Destination[] {
  const named = new Set([...policies.flatMap((policy) => policy.tables.destinations), ...also]);
  const groups = new Map<string, string[]>();
  for (const country of [...COUNTRIES].sort()) {
    const name = destinationsOf(country).find((candidate) => named.has(candidate)) ?? '*';
    groups.set(name, [...(groups.get(name) ?? []), country]);
  }
  const rank = (name: string): number => (COUNTRIES.has(name) ? 0 : ['EU', 'EEA', '*'].indexOf(name) + 1);
  return [...groups]
    .sort(([a], [b]) => rank(a) - rank(b))
    .map(([name, countries]) => {
      const whole =
        countries.length === [...COUNTRIES].filter((country) => destinationsOf(country).includes(name)).length;
      if (name === '*') return { label: whole ? 'anywhere' : 'elsewhere', countries };
      return { label: whole ? name : `other ${name}`, countries };
    });
}
