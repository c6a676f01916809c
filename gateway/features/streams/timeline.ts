import type { Treatment } from '../../../policies/rules/view.js';
import { type Condition, meets } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { Page } from '../../../protocol/messages/get-data.js';
import { type Field, TIME_FIELD } from '../../../protocol/model.js';
import type { MaskedRow, Plan, Read } from '../../enforcement/index.js';

/** The field that orders a stream, and the plan kept to the rows whose place in that order the caller may know. */
export function alongTime({ decision: { dataId, view, refuse }, plan }: Read): {
  time: Field & { at: number };
  plan: Plan;
} {
  const { source } = plan;
  const dated = source.fields.filter(({ type }) => type.startsWith('date'));
  const field = dated.length === 1 ? dated[0] : dated.find(({ name }) => name === TIME_FIELD);
  if (!field)
    throw new SekishoError(
      'query-invalid',
      `"${dataId}" has no subscription: it needs one field of dates or times, or one named "${TIME_FIELD}".`,
    );
  const order = { field: field.name, descending: false };
  if (!source.sorts(order))
    throw new SekishoError(
      'query-invalid',
      `The source of "${dataId}" keeps no order of time. Subscribe at the NGSIv2 endpoint.`,
    );
  const telling = (treatments: Treatment[] = []): Field | undefined =>
    source.fields.find(
      ({ name }, index) => treatments[index] && (name === field.name || source.keyFields.includes(name)),
    );
  const restricted = telling(view.treatments);
  if (restricted)
    throw refuse('field-hidden', `a rule restricts "${restricted.name}", which the order of a subscription would tell`);
  const ordered = { ...plan, order, after: undefined, sort: undefined };
  return {
    time: { ...field, at: source.fields.indexOf(field) },
    plan: telling(view.coarse) ? keeping(ordered, ({ real }) => !real?.coarse) : ordered,
  };
}

/** The same plan, for fewer rows. */
export function keeping(plan: Plan, isKept: (row: MaskedRow) => boolean): Plan {
  const { matches } = plan;
  return { ...plan, matches: (row) => isKept(row) && (matches?.(row) ?? true) };
}

/** The same for rows whose time meets some conditions, which the source is told of too. */
export function within(plan: Plan, time: Field & { at: number }, ...bounds: Omit<Condition, 'field'>[]): Plan {
  return keeping(
    { ...plan, where: [...plan.where, ...bounds.map((bound) => ({ ...bound, field: time.name }))] },
    ({ values }) => bounds.every((bound) => meets(values[time.at], bound)),
  );
}

/** Where a stream stands. A new one has no place, and begins at `since` or now. */
export interface StreamStart<At> {
  place?: At;
  since?: number;
}

/** What a stream gets next, and where it then stands. */
export interface Delivery<At> {
  page: Page;
  place: At;
}
