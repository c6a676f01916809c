import { conditionOnField, type View } from '../../../policies/rules/view.js';
import { type Alternatives, type Condition, meets, parseCondition } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { Selection } from '../../../protocol/messages/get-data.js';
import { isComparable, OWNER_FIELD } from '../../../protocol/model.js';
import type { Order, Position, Source } from '../../sources/source.js';
import type { Decision, DecisionInput } from './decide.js';
import type { MaskedRow } from './mask.js';

/** A selection, with what an endpoint's own query language adds to it. */
export interface EndpointSelection extends Selection, Pick<DecisionInput, 'visitor'> {
  search?: {
    /** The fields that it filters or sorts by. */
    uses: string[];
    /** What every row that matches also meets. It only spares the source work. */
    hints: Alternatives[];
    matches?: (row: MaskedRow) => boolean;
    /** The rows that it asks about by name. The answer tells of each whether it matches, so the hints must keep them all. */
    names?: (row: MaskedRow) => boolean;
  };
}

/** How a query is read and ordered. A plan can only leave rows out: which of them may leave is the decision's matter. */
export interface Plan {
  source: Source;
  /** What the source is asked for. */
  where: Condition[];
  anyOf: Alternatives[];
  order: Order;
  after?: Position;
  /** The caller's own conditions, which hold of a row as the caller sees it. */
  matches?: (row: MaskedRow) => boolean;
  /** The rows that the caller asks about by name, whether or not they match. */
  names?: (row: MaskedRow) => boolean;
  /** Present where the source cannot sort, or its order would tell of what the caller may not see. `at` is a field's index, or -1. */
  sort?: { at: number; descending: boolean; after?: Position };
  pageSize: number;
  /** Indexes into the source's fields. */
  shown: number[];
  /** The index of the owner field, or -1. */
  ownerAt: number;
}

/** The part of a plan that follows from a query's shape: its fields and its order, but not its conditions. */
export type CompiledPlan = Pick<Plan, 'source' | 'order' | 'sort' | 'shown' | 'ownerAt'>;

/** A field that any rule changes is sorted in the gateway, after the change. The source would use its true value. */
export function compilePlan(decision: Decision, source: Source, { query, search }: EndpointSelection): CompiledPlan {
  const { view, indexOfVisible } = decision;
  const names = source.fields.map(({ name }) => name);
  const isUnchanged = (name: string): boolean => !(view.coarse ?? view.treatments)[names.indexOf(name)];
  const ownerAt = names.indexOf(OWNER_FIELD);
  search?.uses.forEach(indexOfVisible);

  if (query.order !== undefined && !isComparable(source.fields[indexOfVisible(query.order)]!.type))
    throw new SekishoError(
      'query-invalid',
      `Rows cannot be sorted by "${query.order}": it is of a type without an order.`,
    );
  // Unless a list of consenting owners leads the read, most sources are quickest in the order of their key.
  const byOwner =
    ownerAt >= 0 &&
    (decision.privacy || source.indexesOwners) &&
    isUnchanged(OWNER_FIELD) &&
    source.sorts({ field: OWNER_FIELD, descending: false });
  const natural: Order = { field: byOwner ? OWNER_FIELD : undefined, descending: false };
  const wanted: Order = { field: query.order ?? natural.field, descending: query.descending };
  const sourceSorts =
    source.sorts(wanted) &&
    source.keyFields.every(isUnchanged) &&
    (wanted.field === undefined || isUnchanged(wanted.field));

  return {
    source,
    order: sourceSorts ? wanted : natural,
    sort: sourceSorts ? undefined : { at: names.indexOf(wanted.field ?? ''), descending: query.descending },
    shown:
      query.fields.length > 0
        ? query.fields.map(indexOfVisible)
        : [...names.keys()].filter((index) => view.treatments[index] !== 'hide'),
    ownerAt,
  };
}

/**
 * Adds what is this request's own: its conditions, its page size, and where its cursor stands. A condition on a field that any
 * rule changes is checked in the gateway, after the change.
 */
export function planRequest(
  { source, order, sort, shown, ownerAt }: CompiledPlan,
  { view, emergency, indexOfVisible }: Decision,
  { query, search }: EndpointSelection,
  after: Position | undefined,
): Plan {
  const conditions = query.where
    .map(parseCondition)
    .map((written) => conditionOnField(written, source.fields[indexOfVisible(written.field)]!));
  if (emergency) conditions.push({ field: OWNER_FIELD, operator: '=', value: emergency.owner });
  const checked = conditions
    .map((condition) => ({ condition, at: indexOfVisible(condition.field) }))
    .filter(({ at }) => !source.filtersExactly || (view.coarse ?? view.treatments)[at]);
  const matches = (row: MaskedRow): boolean =>
    checked.every(({ condition, at }) => meets(row.values[at], condition)) && (search?.matches?.(row) ?? true);
  const hints = search?.hints.map((alternatives) => alternatives.map((all) => pushDown(all, view, source)));
  return {
    source,
    where: pushDown(conditions, view, source),
    anyOf: hints ? [...view.rows, ...hints] : view.rows,
    order,
    after: sort ? undefined : after,
    matches: checked.length > 0 || search?.matches ? matches : undefined,
    names: search?.names,
    sort: sort && { ...sort, after },
    pageSize: query.pageSize,
    shown,
    ownerAt,
  };
}

/**
 * What a source may be told of conditions on values as the caller sees them. Coarsening only lowers a value, so a lower bound
 * holds of the true one too.
 */
function pushDown(conditions: Condition[], view: View, { fields }: Source): Condition[] {
  return conditions.flatMap((condition): Condition[] => {
    const treatment = (view.coarse ?? view.treatments)[fields.findIndex(({ name }) => name === condition.field)];
    if (!treatment) return [condition];
    return typeof treatment === 'object' && /^[>=]/.test(condition.operator) ? [{ ...condition, operator: '>=' }] : [];
  });
}
