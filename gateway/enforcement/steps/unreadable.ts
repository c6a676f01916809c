import type { Unreadable } from '../../../protocol/unreadable.js';
import type { Source, SourceRow } from '../../sources/source.js';

/** Counts in these fields only, since the others do not leave. `fields` are indexes into the source's. */
export function countUnreadable(
  rows: readonly Pick<SourceRow, 'unreadable'>[],
  fields: readonly number[],
  source: Pick<Source, 'fields'>,
): Unreadable | undefined {
  const counts = new Map<number, number>();
  for (const { unreadable } of rows)
    if (unreadable) for (const index of unreadable) counts.set(index, (counts.get(index) ?? 0) + 1);
  const told = fields.filter((index) => counts.has(index));
  return told.length === 0
    ? undefined
    : Object.fromEntries(told.map((index) => [source.fields[index]!.name, counts.get(index)!]));
}
