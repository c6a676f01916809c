import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Treatment } from '../../policies/rules/view.js';
import type { Scalar } from '../../protocol/model.js';
import { type Attribute, attributesOf, type Entity, toAttribute } from '../sources/ngsi/entity.js';
import type { SourceRow } from '../sources/source.js';
import type { Plan, SeenRow } from './types.js';

/** Hides, coarsens and pseudonymises; then keeps the rows that, so changed, meet the caller's conditions. */
export function changeFields(batches: AsyncIterable<SourceRow[]>, plan: Plan): AsyncIterable<SeenRow[]> {
  const { view, matches, eligible, ownerAt } = plan;
  const changesAll = view.treatments.some(Boolean);
  if (!changesAll && !view.coarse && !matches) return batches;
  const seen = (row: SourceRow): SeenRow => {
    const owner = row.values[ownerAt] ?? null;
    const coarse = eligible?.coarse.has(owner) ?? false;
    if (!coarse && !changesAll) return row;
    const treatments = coarse ? view.coarse! : view.treatments;
    const values = row.values.map((value, index) => treated(value, treatments[index], plan));
    return {
      key: row.key,
      place: row.place,
      values,
      entity: row.entity && changeEntity(row.entity, values, treatments, plan),
      real: { owner, coarse },
    };
  };
  return (async function* () {
    for await (const rows of batches) yield matches ? await matching(rows.map(seen), matches) : rows.map(seen);
  })();
}

/** A caller's patterns can be slow, and other requests are let in meanwhile. */
async function matching(rows: SeenRow[], matches: (row: SeenRow) => boolean): Promise<SeenRow[]> {
  const kept: SeenRow[] = [];
  let since = performance.now();
  for (const row of rows) {
    if (matches(row)) kept.push(row);
    if (performance.now() - since > 10) since = await yieldToEventLoop().then(() => performance.now());
  }
  return kept;
}

function treated(value: Scalar | null, treatment: Treatment, { pseudonymOf }: Plan): Scalar | null {
  if (value === null || treatment === 'hide') return null;
  return treatment === undefined ? value : treatment === 'pseudonymise' ? pseudonymOf!(value) : treatment.apply(value);
}

/** All metadata goes, and all that is no field: it may hold an earlier value, or the exact time or place of a reading. */
function changeEntity(entity: Entity, values: (Scalar | null)[], treatments: Treatment[], { source }: Plan): Entity {
  const idAt = source.attributes!.indexOf('id');
  const attributes = attributesOf(entity).flatMap(([name, attribute]): [string, Attribute][] => {
    const index = source.attributes!.indexOf(name);
    if (index < 0) return [];
    const value = values[index] ?? null;
    if (!treatments[index]) return [[name, { type: attribute.type, value: attribute.value, metadata: {} }]];
    return value === null ? [] : [[name, toAttribute(value, source.fields[index]!.type, attribute)]];
  });
  return {
    id: idAt < 0 ? entity.id : String(values[idAt] ?? ''),
    type: entity.type,
    ...Object.fromEntries(attributes),
  };
}
