import { compareScalars, parseCondition } from '../../../protocol/conditions.js';
import { formatDecimal } from '../../../protocol/decimal.js';
import { SekishoError } from '../../../protocol/errors.js';
import { checkNumeric, parseGroupKey } from '../../../protocol/grouping.js';
import { LIMITS } from '../../../protocol/limits.js';
import type { Page, Selection } from '../../../protocol/messages/get-data.js';
import { OWNER_FIELD, toValue, type Value } from '../../../protocol/model.js';
import { Accumulator, MOMENTS } from '../../../protocol/moments.js';
import type { Decision } from '../steps/decide.js';
import type { MaskedRow } from '../steps/mask.js';
import { countUnreadable } from '../steps/unreadable.js';
import type { Collection, Read } from './collector.js';
import { Owners } from './owners.js';

/** Groups that will be withheld are held too, until the end shows how small they are. */
const MOST_HELD = 200_000;

interface Group {
  key: Value[];
  values: Accumulator;
  /** One row of each owner. */
  owners: Map<string, MaskedRow>;
  isNews: boolean;
  /** Of its rows in which the field or a key could not be read: which those were, and one row of each owner. */
  misfits?: { marks: Pick<MaskedRow, 'unreadable'>[]; owners: Map<unknown, MaskedRow> };
}

/** Groups by a window of time too, whose start goes before the other keys. A group without news is left out. */
interface TimeWindows {
  startOf(row: MaskedRow): string;
  isNews(row: MaskedRow): boolean;
}

export class TooManyGroups extends SekishoError {
  constructor() {
    super('query-invalid', `The result has more than ${LIMITS.groups} groups. Group by less, or narrow the query.`);
  }
}

/**
 * The moments of a field in each group, over the values as the caller sees them. A group of privacy data needs `minimumOwners`
 * owners. So does any group of a caller that may not have its rows; without owners, that many rows.
 */
export function collectAggregate(
  { decision, plan }: Read,
  { aggregate, query }: Selection,
  windows?: TimeWindows,
): Collection<Page> {
  const { source, ownerAt } = plan;
  const { view, indexOfVisible, aggregatesOnly, minimumOwners } = decision;
  const { field, by } = aggregate!;
  const valueAt = indexOfVisible(field);
  checkNumeric(
    field,
    source.fields.filter((_, index) => view.treatments[index] !== 'hide'),
  );
  const keys = by
    .map((written) => parseGroupKey(written, source.fields))
    .map((key) => ({ ...key, at: indexOfVisible(key.field) }));
  if (aggregatesOnly) checkNamesNoOwner(decision, keys, query.where);
  const guarded = decision.privacy || aggregatesOnly;
  const isLarge = ({ owners, values }: Group): boolean =>
    !guarded || (ownerAt < 0 ? values.moments.count : owners.size) >= minimumOwners;
  const groups = new Map<string, Group>();
  const fields = [...new Set([valueAt, ...keys.map(({ at }) => at)])];
  const isDecimal = source.fields[valueAt]!.type === 'decimal';

  return {
    add(batch) {
      for (const row of batch) {
        const value = row.values[valueAt] ?? null;
        if (value === null && !row.unreadable?.includes(valueAt)) continue;
        const key = keys.map((one) => one.of(toValue(row.values[one.at] ?? null, source.fields[one.at]!.type)));
        if (windows) key.unshift(windows.startOf(row));
        const name = JSON.stringify(key);
        let group = groups.get(name);
        if (!group) groups.set(name, (group = { key, values: new Accumulator(), owners: new Map(), isNews: false }));
        group.isNews ||= windows?.isNews(row) ?? true;
        const owner = row.real ? row.real.owner : row.values[ownerAt];
        if (row.unreadable?.some((index) => fields.includes(index))) {
          group.misfits ??= { marks: [], owners: new Map() };
          group.misfits.marks.push({ unreadable: row.unreadable });
          group.misfits.owners.set(owner, row);
        }
        if (value === null) continue;
        group.values.add(Number(isDecimal ? formatDecimal(String(value)) : value));
        if (typeof owner === 'string' && !group.owners.has(owner)) group.owners.set(owner, row);
      }
      if (groups.size > (guarded ? MOST_HELD : LIMITS.groups)) throw new TooManyGroups();
      return true;
    },
    finish() {
      // In the source's order, they could tell of a hidden key.
      const filled = [...groups].filter(([, { values }]) => values.moments.count > 0);
      const kept = filled
        .filter(([, group]) => group.isNews && isLarge(group))
        .sort(([a], [b]) => compareScalars(a, b))
        .map(([, group]) => group);
      if (kept.length > LIMITS.groups) throw new TooManyGroups();
      // A caller that may have the rows is told of every group, since one may have had no readable value at all.
      const misfits = (aggregatesOnly ? kept : [...groups.values()]).flatMap(
        ({ isNews, misfits }) => (isNews && misfits) || [],
      );
      const answer = {
        fields: [
          ...keys.map(({ type }, index) => ({ name: `by.${index}`, type })),
          ...MOMENTS.map((name) => ({ name, type: 'number' as const })),
        ],
        rows: kept.map(({ key, values: { moments } }) => [...key, ...MOMENTS.map((name) => moments[name])]),
        next: null,
        // To such a caller, "none" and "a few" must look alike: else a narrow condition would ask about one owner.
        withheld: kept.length < filled.length || (aggregatesOnly && kept.length === 0),
        unreadable: countUnreadable(
          misfits.flatMap(({ marks }) => marks),
          fields,
          source,
        ),
      };
      if (!answer.rows.flat().every((value) => typeof value !== 'number' || Number.isFinite(value)))
        throw new SekishoError('query-invalid', `The values of "${field}" are too large to sum.`);
      // With no group left, `withheld` is the whole answer, and says that these few owners meet the conditions.
      const toldOf = kept.length === 0 && !aggregatesOnly && !windows ? filled.map(([, group]) => group) : kept;
      const owners = Owners.of(
        [...toldOf, ...misfits].flatMap((group) => [...group.owners.values()]),
        ownerAt,
      );
      return {
        answer,
        disclosures: [
          {
            owners,
            rows: [],
            fields,
            aggregate: {
              field,
              by,
              groups: kept.length,
              rows: kept.reduce((sum, { values }) => sum + values.moments.count, 0),
            },
          },
        ],
      };
    },
  };
}

function checkNamesNoOwner({ links, dataId }: Decision, keys: { field: string }[], where: string[]): void {
  const conditions = [...where, ...links.flatMap(({ delegation }) => delegation.terms.where ?? [])].map(parseCondition);
  if ([...keys, ...conditions].some(({ field }) => field === OWNER_FIELD))
    throw new SekishoError(
      'field-hidden',
      `Where only aggregates of "${dataId}" are allowed, no query can name its owners.`,
      { dataId },
    );
}
