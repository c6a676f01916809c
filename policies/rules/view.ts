import { canonicalOwnerId } from '../../formats/cells/owner-id.js';
import {
  type Alternatives,
  type Condition,
  parseCondition,
  typeCondition,
  type WrittenCondition,
} from '../../protocol/conditions.js';
import { type Field, OWNER_FIELD } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import { type Coarsening, parseCoarsening } from './coarsening.js';
import type { FiledRule, Ruling } from './rulebook.js';

/** Undefined leaves a field as it is. */
export type Treatment = 'hide' | 'pseudonymise' | Coarsening | undefined;

/** A ruling in terms of one data ID's fields. */
export interface View {
  /** A row must meet each. */
  rows: Alternatives[];
  /** One for each field. */
  treatments: Treatment[];
  /** The same for rows of owners who said "only coarsely". Absent where no rule says what that means. */
  coarse?: Treatment[];
}

/**
 * The conditions on rows as they were written: for each folder that allows, its alternatives, and then each filter.
 * A row must meet all the conditions of one alternative in each list.
 */
export function rowConditionsOf({ allowing, restricting }: Ruling): string[][][] {
  return [
    ...allowing.map((rules) => rules.map(({ where = [] }) => where)),
    ...restricting.flatMap(({ filter }) => (filter ? [[filter]] : [])),
  ];
}

/** A written condition in its field's type. Rows have canonical owner ids, so an id in a condition gets that form too. */
export function conditionOnField(written: WrittenCondition, field: Field): Condition {
  return typeCondition(
    field.name === OWNER_FIELD ? { ...written, text: canonicalOwnerId(written.text) } : written,
    field,
  );
}

/** The rules must have passed `modelFaults`. */
export function viewOf(ruling: Ruling, fields: readonly Field[]): View {
  const { restricting } = ruling;
  const conditionsOf = (texts: readonly string[]): Alternatives => {
    const written = texts.map(parseCondition);
    const named = written.map(({ field }) => fields.find(({ name }) => name === field));
    // A rule for several data IDs gives no row of one that lacks its field.
    return named.every(Boolean) ? [written.map((condition, index) => conditionOnField(condition, named[index]!))] : [];
  };
  const treat = (rules: FiledRule[]): Treatment[] => fields.map(({ name }) => treatmentOf(rules, name));
  const ofCoarse = restricting.filter(({ consent }) => consent);
  return {
    rows: rowConditionsOf(ruling)
      .map((alternatives) => alternatives.flatMap(conditionsOf))
      .filter((alternatives) => alternatives.every((all) => all.length > 0)),
    treatments: treat(restricting.filter(({ consent }) => !consent)),
    coarse: treat(ofCoarse).some(Boolean) ? treat(restricting) : undefined,
  };
}

/**
 * Of several coarsenings, each that is coarser than those before it is applied to their result. Weeks do not nest in months, so
 * a local month alone would tell apart two days that a national week does not.
 */
export function treatmentOf(rules: readonly FiledRule[], field: string): Treatment {
  if (rules.some(({ hide }) => hide?.includes(field))) return 'hide';
  if (rules.some(({ pseudonymise }) => pseudonymise?.includes(field))) return 'pseudonymise';
  return rules
    .flatMap(({ coarsen = {} }) => lookUp(coarsen, field) ?? [])
    .map(parseCoarsening)
    .reduce<Coarsening | undefined>((earlier, step) => {
      if (!earlier || step.size <= earlier.size) return earlier ?? step;
      return { ...step, apply: (value) => step.apply(earlier.apply(value)) };
    }, undefined);
}

/** What is left of one view within another. Steps are taken one after the other, so that the result tells no more than the first. */
export function narrowed(outer: View, inner: View): View {
  const both = (a: Treatment, b: Treatment): Treatment =>
    typeof a === 'object' && typeof b === 'object'
      ? a.text === b.text
        ? a
        : { ...b, text: `${a.text}, ${b.text}`, apply: (value) => b.apply(a.apply(value)) }
      : a === 'hide' || b === 'hide'
        ? 'hide'
        : (a ?? b);
  const length = Math.max(outer.treatments.length, inner.treatments.length);
  return {
    rows: [...outer.rows, ...inner.rows],
    treatments: Array.from({ length }, (_, index) => both(outer.treatments[index], inner.treatments[index])),
  };
}

/** The same view without some fields, for coarse consent too. */
export function hiding({ rows, treatments, coarse }: View, hidden: readonly boolean[]): View {
  const less = (earlier: Treatment[]): Treatment[] => hidden.map((hide, index) => (hide ? 'hide' : earlier[index]));
  return { rows, treatments: less(treatments), coarse: coarse && less(coarse) };
}
