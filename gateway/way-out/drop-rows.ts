import type { SourceRow } from '../sources/source.js';
import type { Plan } from './types.js';

/** Of privacy data, keeps only the rows of owners who said Yes and whose attributes fit. It trusts no source to have done so. */
export async function* dropRows(
  batches: AsyncIterable<SourceRow[]>,
  { eligible, ownerAt }: Plan,
): AsyncGenerator<SourceRow[]> {
  for await (const rows of batches) {
    if (!eligible) {
      yield rows;
      continue;
    }
    const kept: Set<unknown> = await eligible.among(ownersOf(rows, ownerAt));
    yield rows.filter(({ values }) => kept.has(values[ownerAt]));
  }
}

export function ownersOf(rows: readonly SourceRow[], ownerAt: number): string[] {
  return [...new Set(rows.map(({ values }) => values[ownerAt]))].filter((owner) => typeof owner === 'string');
}
