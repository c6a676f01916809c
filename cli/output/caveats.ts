import type { SourceReport } from '../../client/results.js';
import { count } from './print.js';

/** What a reader should know of the answers that did arrive. */
export function caveatsOf(
  sources: readonly Pick<SourceReport, 'gateway' | 'withheld' | 'asOf' | 'stale' | 'unreadable'>[],
): string[] {
  const texts = sources.flatMap(({ gateway, withheld, asOf, stale, unreadable }) => [
    ...(withheld ? [`${gateway} withheld some groups, which have too few owners.`] : []),
    ...(stale ? [`${gateway} could not load its latest data, and answered as of ${asOf}.`] : []),
    ...(unreadable ? [describeUnreadable(gateway, unreadable)] : []),
  ]);
  return [...new Set(texts)];
}

export function describeUnreadable(gateway: string, unreadable: Record<string, number>): string {
  const counts = Object.entries(unreadable).map(([field, many]) => `${count(many, 'value')} of "${field}"`);
  return `${gateway} could not read ${counts.join(' and ')}. Each counts as empty.`;
}
