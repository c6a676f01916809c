import type { Sheets } from '../../formats/xlsx/write.js';
import { OTHER_DATA, TABLE_KINDS } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import type { Decision } from '../decision.js';
import type { Policy } from '../policy.js';
import { because } from '../reasons.js';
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
  const named = new Map(policies.flatMap((policy) => policy.tables.dataIds).map((dataId) => [fold(dataId), dataId]));
  return {
    types: types
      ? [...types]
      : [...[...new Set(policies.flatMap((policy) => policy.tables.types))].sort(), OTHER_TYPES],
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
      decisions: dataIds.map((dataId) =>
        policy.tables.decide({ type, country: destination.countries[0]!, dataId }, at),
      ),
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

export function describeType(type: string, besideOthers: boolean): string {
  return type !== OTHER_TYPES ? type : besideOthers ? 'other types' : 'any type';
}

const COLOURS = { denied: '#F4CCCC', privacy: '#FFF2CC', open: '#D9EAD3' };

/** A coloured matrix, the deciding row of each cell, and who is in each group of countries. */
export function matrixSheets(
  policy: Policy,
  axes: Axes,
  at: number,
): Required<Pick<Sheets, 'Matrix' | 'Reasons' | 'Countries'>> {
  const rows = matrixOf(policy, axes, at).map((row) => ({
    ...row,
    labels: [describeType(row.type, axes.types.length > 1), row.destination.label],
  }));
  const coloured = (decision: Decision): { value: string; backgroundColor: string } => ({
    value: summarise(decision),
    backgroundColor: COLOURS[!decision.allowed ? 'denied' : decision.privacy ? 'privacy' : 'open'],
  });
  return {
    Matrix: [
      ['type', 'country', ...axes.dataIds],
      ...rows.map(({ labels, decisions }) => [...labels, ...decisions.map(coloured)]),
    ],
    Reasons: [
      ['type', 'country', 'data', 'access', 'class', 'cache'],
      ...rows.flatMap(({ labels, decisions }) =>
        decisions.map(({ decidedBy }, column) => [
          ...labels,
          axes.dataIds[column]!,
          ...TABLE_KINDS.map((kind) => because(decidedBy[kind])),
        ]),
      ),
    ],
    Countries: [
      ['group', 'countries'],
      ...axes.destinations.map(({ label, countries }) => [label, countries.join(' ')]),
    ],
  };
}
