import { detailsOf } from '../../protocol/errors.js';
import type { AccessKeeper } from '../access.js';
import { PartialResultError } from '../results.js';
import { correlate } from './correlation.js';
import { mapOf } from './map.js';
import { quantilesOf } from './quantiles.js';
import { Reader } from './reader.js';
import { statsOf } from './stats.js';
import type { Analysis, AnalysisResult, Findings } from './types.js';

/** The one implementation, for an application and for a platform that acts for it. */
export async function analyse(
  keeper: Pick<AccessKeeper, 'get'>,
  analysis: Analysis,
  signal?: AbortSignal,
): Promise<AnalysisResult> {
  const reader = new Reader(keeper, signal);
  const findings = await find(reader, analysis);
  const { sources } = reader;
  if (!analysis.allowPartial && sources.some(({ error }) => error)) throw new PartialResultError(sources);
  const told = sources.map(({ gateway, country, status, withheld, asOf, stale, unreadable, error }) => ({
    gateway,
    country,
    status,
    ...(withheld && { withheld }),
    ...(asOf !== undefined && { asOf, stale }),
    ...(unreadable && { unreadable }),
    ...(error && { code: error.code, reason: error.message, ...detailsOf(error) }),
  }));
  return { kind: analysis.kind, ...findings, sources: told } as AnalysisResult;
}

function find(reader: Reader, analysis: Analysis): Promise<Findings[Analysis['kind']]> {
  switch (analysis.kind) {
    case 'stats':
      return statsOf(reader, analysis);
    case 'quantiles':
      return quantilesOf(reader, analysis);
    case 'correlation':
      return correlate(reader, analysis);
    case 'map':
      return mapOf(reader, analysis);
  }
}
