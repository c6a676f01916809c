import { createHmac } from 'node:crypto';
import type { Treatment } from '../../../policies/rules/view.js';
import { frame } from '../../../protocol/frame.js';
import { OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { Source, SourceRow } from '../../sources/source.js';
import { onBehalfOf } from './chain.js';
import type { Decision } from './decide.js';

/** A row as its caller may see it. */
export interface MaskedRow extends SourceRow {
  /** Where any field was changed: the owner as the source has it, and whether they said "only coarsely". */
  real?: { owner: Scalar | null; coarse: boolean };
}

/** Hides, coarsens and pseudonymises. `coarse` are the owners who said "only coarsely". */
export type Mask = (rows: SourceRow[], coarse: ReadonlySet<unknown> | undefined) => MaskedRow[];

export async function compileMask(context: HasKeys, decision: Decision, source: Source): Promise<Mask> {
  const { view } = decision;
  const changesAll = view.treatments.some(Boolean);
  if (!changesAll && !view.coarse) return (rows) => rows;
  const ownerAt = source.fields.findIndex(({ name }) => name === OWNER_FIELD);
  const needsPseudonyms = [...view.treatments, ...(view.coarse ?? [])].includes('pseudonymise');
  const pseudonymOf = needsPseudonyms ? await pseudonymsFor(context, decision, source) : undefined;
  const treated = (value: Scalar | null, treatment: Treatment): Scalar | null => {
    if (value === null || treatment === 'hide') return null;
    if (treatment === undefined) return value;
    return treatment === 'pseudonymise' ? pseudonymOf!(value) : treatment.apply(value);
  };

  return (rows, coarseOwners) =>
    rows.map((row) => {
      const owner = row.values[ownerAt] ?? null;
      const coarse = coarseOwners?.has(owner) ?? false;
      if (!coarse && !changesAll) return row;
      const treatments = coarse ? view.coarse! : view.treatments;
      const values = row.values.map((value, index) => treated(value, treatments[index]));
      const entity = row.entity && source.maskEntity?.(row.entity, values, treatments);
      const unreadable = row.unreadable?.filter((index) => treatments[index] !== 'hide');
      return { key: row.key, place: row.place, values, entity, unreadable, real: { owner, coarse } };
    });
}

/** They go by an application's name and country, and so outlast its certificates. */
async function pseudonymsFor(
  { keys }: HasKeys,
  decision: Decision,
  source: Source,
): Promise<(value: Scalar) => string> {
  const { country, name } = onBehalfOf(decision);
  const key = await keys.valuePseudonymKey();
  // A caller that meets the owner in person must not learn which of its rows of other data are theirs.
  const apart = source.ownersView ? [decision.dataId] : [];
  return (value) =>
    createHmac('sha256', key)
      .update(frame(country, name, ...apart, String(value)))
      .digest()
      .toString('hex', 0, 16);
}
