import type { TokenReport } from '../../client/index.js';
import type { Value } from '../../protocol/model.js';

/** "GB: activity, sleep; JP: temperature". */
export function describeData(data: Record<string, string[]>): string {
  return Object.entries(data)
    .map(([country, dataIds]) => `${country}: ${dataIds.join(', ')}`)
    .join('; ');
}

export function tokenRows(reports: TokenReport[]): Value[][] {
  return reports.flatMap(({ gateway, country, token }) =>
    Object.entries(token?.data ?? {}).map(([dataId, { expiresAt, privacy }]) => [
      `${gateway} (${country})`,
      dataId,
      privacy ? 'privacy' : 'non-privacy',
      expiresAt.replace(/\.\d+/, ''),
      token?.suite ?? null,
    ]),
  );
}
