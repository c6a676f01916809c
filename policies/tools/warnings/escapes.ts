import type { Issue } from '../../../protocol/input/issues.js';
import type { Model } from '../../../protocol/model.js';
import { fold } from '../../../protocol/names.js';
import { traitsOf } from '../../rules/callers.js';
import { concerns, type FiledRule } from '../../rules/rulebook.js';
import { cellOf } from '../../survey/cell.js';
import { classesOf } from '../../survey/combinations.js';
import type { Survey } from '../../survey/survey.js';
import { listOfNames, placeOf } from './place.js';

/** A field that a rule keeps from its callers, in the data IDs that the rule lists. */
interface Guard {
  rule: FiledRule;
  field: string;
  verb: string;
  dataIds: string[];
}

/** Words that many unrelated fields have, so that sharing one makes no two fields siblings. */
const COMMON_WORDS = new Set(['id', 'is', 'has', 'no', 'total', 'min', 'max', 'avg', 'last', 'first', 'type', 'value']);

/**
 * Data IDs and fields that go out unchanged beside others that a rule guards. That is how a rule that lists names falls behind
 * the model. Only what some caller of the rule really gets is mentioned.
 */
export function escapes(survey: Survey, model: Model): Issue[] {
  const isExposed = exposure(survey);
  const guards = survey.policies[0]!.rulebook.rules.flatMap((rule) => guardsOf(rule, model));
  const alike = classesOf(guards, ({ rule, field }) =>
    JSON.stringify([rule.folder, rule.under, rule.for, rule.consent, field]),
  );
  return alike.flatMap((same) => {
    const [{ rule, field, verb }] = same as [Guard];
    const covered = [...new Set(same.flatMap(({ dataIds }) => dataIds))];
    const lead = `Rule ${JSON.stringify(rule.name)} ${verb} "${field}"`;
    const issues: Issue[] = [];

    // Without a rule for coarse consent, those rows are withheld. And a rule that covers the few is taken to mean just those.
    const escaping: string[] = [];
    for (const dataId of rule.consent ? [] : Object.keys(model)) {
      if (escaping.length > covered.length) break;
      if (!covered.includes(dataId) && Object.hasOwn(model[dataId]!, field) && isExposed(rule, dataId, field))
        escaping.push(dataId);
    }
    if (escaping.length > 0 && escaping.length <= covered.length)
      issues.push({
        ...placeOf(rule),
        message: `${lead} in ${listOfNames(covered)}, but the same callers get it unchanged in ${listOfNames(escaping)}. If that is not meant, add it under "data".`,
      });

    for (const dataId of covered) {
      const fields = model[dataId]!;
      const siblings = Object.keys(fields).filter(
        (other) =>
          other !== field &&
          ((fields[other] === 'position' && fields[field] === 'position') ||
            (verb !== 'coarsens' && isSibling(field, other))) &&
          isExposed(rule, dataId, other),
      );
      if (siblings.length > 0)
        issues.push({
          ...placeOf(rule),
          message: `${lead} in ${dataId}, but the same callers get ${listOfNames(siblings.map((name) => `"${name}"`))} there unchanged. If that tells the same, add it to the rule.`,
        });
    }
    return issues;
  });
}

/** Times and numbers are coarsened for reasons of one data ID's own, so of the coarsened fields only positions count. */
function guardsOf(rule: FiledRule, model: Model): Guard[] {
  const { hide = [], pseudonymise = [], coarsen = {} } = rule;
  const treated = [
    ...hide.map((field) => ({ field, verb: 'hides' })),
    ...pseudonymise.map((field) => ({ field, verb: 'pseudonymises' })),
    ...Object.keys(coarsen).map((field) => ({ field, verb: 'coarsens' })),
  ];
  const listed = treated.length === 0 ? [] : Object.keys(model).filter((dataId) => concerns(rule, dataId));
  return treated.flatMap(({ field, verb }) => {
    const dataIds = listed.filter(
      (dataId) => Object.hasOwn(model[dataId]!, field) && (verb !== 'coarsens' || model[dataId]![field] === 'position'),
    );
    return dataIds.length > 0 ? { rule, field, verb, dataIds } : [];
  });
}

/** `address` and `address2`, `phone` and `mobilePhone`, `name_first` and `name_last`. */
function isSibling(guarded: string, other: string): boolean {
  const [words, others] = [guarded, other].map((name) =>
    name
      .split(/[\d_.-]+|(?<=\p{Ll})(?=\p{Lu})/u)
      .map(fold)
      .filter((word) => word !== '' && !COMMON_WORDS.has(word)),
  ) as [string[], string[]];
  // Japanese names have no breaks between their words.
  if (/^[^\0-\u024f]{2,}$/.test(guarded)) return other.includes(guarded);
  return words.length > 0 && words.every((word) => others.includes(word));
}

/** Whether any caller that a rule is for gets a field of a data ID as it is. */
function exposure(survey: Survey): (rule: FiledRule, dataId: string, field: string) => boolean {
  const { types, destinations } = survey.axes;
  const places = types.flatMap((type) =>
    destinations.map(({ countries }) => ({
      type,
      countries,
      traits: traitsOf({ type, country: countries[0]!, dataId: '' }),
      readers: new Map<string, ReturnType<typeof readersOf>>(),
    })),
  );
  return (rule, dataId, field) =>
    places.some(({ type, countries, traits, readers }) => {
      if ((rule.under ?? type) !== type || !rule.isFor({ type: traits.type, country: traits.country })) return false;
      if (!readers.has(dataId)) readers.set(dataId, readersOf(survey, { type, countries, dataId }));
      const all = readers.get(dataId)!;
      // Where this data ID's rules do not know the application or role that the rule names, an unnamed caller stands for it.
      const named = all.filter(({ application, role }) => rule.isFor({ application, role: [...role, 'application'] }));
      const callers =
        named.length > 0 ? named : all.filter(({ application, role }) => application.length + role.length === 0);
      return callers.some(
        ({ treated, coarse }) => treated && !treated.has(field) && !(rule.consent && coarse.has(field)),
      );
    });
}

/** The callers of a cell, each with the fields that are changed for it. `treated` is undefined where it gets no rows. */
function readersOf(
  survey: Survey,
  question: Parameters<typeof cellOf>[1],
): { application: string[]; role: string[]; treated?: Set<string>; coarse: Set<string> }[] {
  return cellOf(survey, question).findings.map(({ caller, results }) => {
    const terms = results.filter(({ gets }) => gets === 'rows').map((result) => result.terms);
    return {
      application: caller.applications.map(fold),
      role: caller.roles.flat().map(fold),
      treated: terms.length > 0 ? new Set(terms.flatMap(({ fields }) => [...fields.keys()])) : undefined,
      coarse: new Set(terms.flatMap(({ coarse }) => [...coarse.keys()])),
    };
  });
}
