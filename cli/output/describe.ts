import type { TokenReport } from '../../client/index.js';
import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import type { Value } from '../../protocol/model.js';
import { count } from './print.js';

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

export function describeConsent({ type, dataId, gained, lost, ownNoKept }: ConsentEffect): string {
  const parts = [
    gained > 0 && `gains the consent of ${count(gained, 'owner')}`,
    lost > 0 && `loses the consent of ${count(lost, 'owner')}`,
    ownNoKept > 0 && `the own No of ${count(ownNoKept, 'owner')} stands against the list's Yes`,
  ];
  return `${type}, ${dataId}: ${parts.filter(Boolean).join('; ')}.`;
}
