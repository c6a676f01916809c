import type { SourceRow } from '../sources/source.js';
import type { Plan } from './types.js';

/**
 * Of privacy data, keeps only the rows of owners who said Yes and whose attributes fit; of any data, none of an erased
 * owner. It trusts no source to have done so.
 */
export async function* dropRows(batches: AsyncIterable<SourceRow[]>, plan: Plan): AsyncGenerator<SourceRow[]> {
  const { eligible, ownerAt } = plan;
  for await (const rows of batches) {
    const owners = ownersOf(rows, ownerAt);
    const allowed: Set<unknown> | undefined = await eligible?.among(owners);
    const erased: Set<unknown> | undefined = await plan.erasedAmong?.(
      allowed ? owners.filter((owner) => allowed.has(owner)) : owners,
    );
    yield rows.filter(({ values }) => (allowed?.has(values[ownerAt]) ?? true) && !erased?.has(values[ownerAt]));
  }
}

export function ownersOf(rows: readonly SourceRow[], ownerAt: number): string[] {
  return [...new Set(rows.map(({ values }) => values[ownerAt]))].filter((owner) => typeof owner === 'string');
}
