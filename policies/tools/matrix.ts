import { fold } from '../../protocol/names.js';
import type { Decision } from '../decision.js';
import type { Policy } from '../policy.js';
import { OTHER_DATA } from '../tables/data-id-grid.js';
import { type Destination, destinationsIn } from './destinations.js';

/** Stands for the application types that have no tables of their own. No real type can have this name. */
export const OTHER_TYPES = '*';

/** Every question that some policies could answer in a way of its own. */
export interface Axes {
  types: string[];
  destinations: Destination[];
  dataIds: string[];
}

export interface AxesOptions {
  /** The model's. Without them, those that the tables name, and `*` for the rest. */
  dataIds?: readonly string[];
  types?: readonly string[];
  /** Shown by themselves, whether or not a table names them. */
  countries?: readonly string[];
}

export function axesOf(policies: readonly Policy[], { dataIds, types, countries }: AxesOptions = {}): Axes {
  const named = new Map(policies.flatMap((policy) => policy.dataIds).map((dataId) => [fold(dataId), dataId]));
  return {
    types: types ? [...types] : [...[...new Set(policies.flatMap((policy) => policy.types))].sort(), OTHER_TYPES],
    destinations: destinationsIn(policies, countries),
    dataIds: dataIds
      ? [...dataIds]
      : [...named.values()].sort((a, b) => Number(a === OTHER_DATA) - Number(b === OTHER_DATA)),
  };
}

export interface MatrixRow {
  type: string;
  destination: Destination;
  /** One for each of the axes' data IDs. */
  decisions: Decision[];
}

export function matrixOf(policy: Policy, { types, destinations, dataIds }: Axes, at: number): MatrixRow[] {
  return types.flatMap((type) =>
    destinations.map((destination) => ({
      type,
      destination,
      decisions: dataIds.map((dataId) => policy.decide({ type, country: destination.countries[0]!, dataId }, at)),
    })),
  );
}

/** The period of the row that decided, in its standard spelling. */
export function periodOf({ decidedBy }: Decision, table: 'expiry' | 'cache'): string {
  return decidedBy[table]?.says.split(' ').at(-1) ?? '0';
}

/** "2h, privacy, cache 5days", or "denied". */
export function summarise(decision: Decision): string {
  if (!decision.allowed) return decision.decidedBy.expiry ? 'denied' : 'denied (no row speaks)';
  const cache = decision.cacheUntil === null ? 'no cache' : `cache ${periodOf(decision, 'cache')}`;
  return `${periodOf(decision, 'expiry')}, ${decision.privacy ? 'privacy' : 'non-privacy'}, ${cache}`;
}
