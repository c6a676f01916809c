import type { RefusalDetails } from '../../protocol/errors.js';
import type { Value } from '../../protocol/model.js';

// Analyses and their results, as the library and the platform's route both have them. All of it is plain JSON.

/** Which rows. The options are those of a query. */
export interface Rows {
  dataId: string;
  where?: readonly string[];
  owners?: readonly string[];
  from?: string | readonly string[];
  via?: string;
}

interface Common {
  /** True gives a result where some gateways did not answer. Its `sources` say which. */
  allowPartial?: boolean;
}

interface Grouped extends Rows, Common {
  field: string;
  /** Fields, `_country`, `_gateway`, or a date's `year`, `month` or `day`. */
  by?: readonly string[];
}

export interface Stats extends Grouped {
  kind: 'stats';
}

export interface Quantiles extends Grouped {
  kind: 'quantiles';
  /** From 0 to 1. By default the least, the quartiles and the greatest. */
  at?: readonly number[];
}

export interface Correlation extends Common {
  kind: 'correlation';
  x: Rows & { field: string };
  y: Rows & { field: string };
  /** What a pair has in common. Rows of one side that share it count as their mean. */
  on: readonly string[];
}

export interface SelfOrganisingMap extends Rows, Common {
  kind: 'map';
  fields: readonly string[];
  width?: number;
  height?: number;
  seed?: number;
}

export type Analysis = Stats | Quantiles | Correlation | SelfOrganisingMap;

export interface AnalysedSource extends RefusalDetails {
  gateway: string;
  country: string;
  status: 'ok' | 'refused' | 'unreachable';
  /** Whether groups with too few owners were left out. */
  withheld?: true;
  asOf?: string;
  stale?: boolean;
  unreadable?: Record<string, number>;
  code?: string;
  reason?: string;
}

/** A group has its keys, under the names in `by`. `sd` is the sample's, and null for one value. */
export type StatsGroup = Record<string, Value> & {
  count: number;
  sum: number;
  mean: number;
  min: number;
  max: number;
  sd: number | null;
};
export type QuantileGroup = Record<string, Value> & { count: number; quantiles: number[] };

/** The mean distance from a row to its nearest unit, in standard deviations; and the share of rows whose nearest two are no neighbours. */
export interface MapErrors {
  quantisation: number;
  topographic: number;
}

export interface MapUnit {
  x: number;
  y: number;
  /** In the fields' own units. */
  weights: number[];
  /** The mean distance to its neighbours: its cell of the U-matrix. */
  distance: number;
  /** The rows that are nearest to it, by country. */
  hits: Record<string, number>;
}

export interface Findings {
  stats: { groups: StatsGroup[] };
  quantiles: { at: number[]; groups: QuantileGroup[] };
  /** A coefficient is null where a side does not vary. `points` are up to 2,000 of the pairs. */
  correlation: {
    pairs: number;
    pearson: number | null;
    spearman: number | null;
    points: { x: number; y: number; country: string }[];
  };
  /** `skipped` rows lack a value. */
  map: {
    fields: string[];
    width: number;
    height: number;
    rows: number;
    skipped: number;
    errors: MapErrors;
    untrained: MapErrors;
    units: MapUnit[];
  };
}

export type ResultOf<Kind extends Analysis['kind']> = {
  [One in Kind]: Findings[One] & { kind: One; sources: AnalysedSource[] };
}[Kind];
export type AnalysisResult = ResultOf<Analysis['kind']>;
