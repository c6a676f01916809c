import { meets } from '../../protocol/conditions.js';
import type { SourceRow } from '../sources/source.js';
import type { Plan, SeenRow } from './types.js';

export async function* dropRows(batches: AsyncIterable<SourceRow[]>, plan: Plan): AsyncGenerator<SourceRow[]> {
  for await (const rows of batches) yield await allowedRows(rows, plan);
}

/**
 * Keeps only the rows that the rules allow; of privacy data, only those of owners who said Yes and whose attributes fit; of
 * any data, none of an erased owner. It trusts no source to have done so.
 */
export async function allowedRows(all: SourceRow[], plan: Plan): Promise<SourceRow[]> {
  const { eligible, ownerAt, view, source } = plan;
  const passes = ({ values }: SourceRow): boolean =>
    view.rows.every((alternatives) =>
      alternatives.some((conditions) =>
        conditions.every((condition) =>
          meets(values[source.fields.findIndex(({ name }) => name === condition.field)], condition),
        ),
      ),
    );
  const rows = view.rows.length === 0 ? all : all.filter(passes);
  const owners = ownersOf(rows, ownerAt);
  const allowed: Set<unknown> | undefined = await eligible?.among(owners);
  const erased: Set<unknown> | undefined = await plan.erasedAmong?.(
    allowed ? owners.filter((owner) => allowed.has(owner)) : owners,
  );
  return rows.filter(({ values }) => (allowed?.has(values[ownerAt]) ?? true) && !erased?.has(values[ownerAt]));
}

export function ownersOf(rows: readonly SeenRow[], ownerAt: number): string[] {
  return [...new Set(rows.map(({ real, values }) => (real ? real.owner : values[ownerAt])))].filter(
    (owner) => typeof owner === 'string',
  );
}
