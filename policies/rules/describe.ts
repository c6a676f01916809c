import { fold } from '../../protocol/names.js';
import type { RulesDecision } from '../decision.js';
import { describeWhen } from './context.js';
import { citationOf, concerns, type FiledRule, type RuleAction, type Rulebook, type Ruling } from './rulebook.js';
import { rowConditionsOf, treatmentOf } from './view.js';

/** "rows with building=A when trust 2". */
function describeAllowance({ where, when, emergency, share }: FiledRule, action: RuleAction): string {
  const rows =
    action === 'share'
      ? `for members with ${share}`
      : action === 'emergency'
        ? `all rows of one owner for ${emergency}`
        : where
          ? `rows with ${where.join(' and ')}`
          : 'all rows';
  return rows + (when ? ` when ${describeWhen(when)}` : '');
}

/** One phrase for each thing that a rule takes away. */
function describeRestrictions({
  filter,
  hide = [],
  coarsen = {},
  pseudonymise = [],
  quota,
  consent,
  when,
}: FiledRule): string[] {
  const limits = (['rows', 'requests'] as const).flatMap((unit) =>
    quota?.[unit] === undefined ? [] : `at most ${quota[unit]} ${unit} in ${quota.per}`,
  );
  return [
    ...(filter ? [`only rows with ${filter.join(' and ')}`] : []),
    ...hide.map((field) => `${field} hidden`),
    ...Object.entries(coarsen).map(([field, step]) => `${field} to ${step}`),
    ...pseudonymise.map((field) => `${field} under a pseudonym`),
    ...limits,
  ].map((phrase) => phrase + (consent ? ' for coarse consent' : '') + (when ? ` when ${describeWhen(when)}` : ''));
}

/** `emergency` is the ruling that opens an emergency, beside the one for reading. */
export function describeRuling(ruling: Ruling, emergency?: Ruling): Omit<RulesDecision, 'denial'> {
  const { allowing, restricting } = ruling;
  const [granting, opening] = [allowing.flat(), emergency?.allowing.flat() ?? []];
  const forAll = restricting.filter(({ consent }) => !consent);
  const treated = changedBy(forAll).map((field) => [field, treatmentOf(forAll, field)] as const);
  const having = (wanted: string): string[] =>
    treated.filter(([, treatment]) => treatment === wanted).map(([field]) => field);
  return {
    rows: rowConditionsOf(ruling),
    hide: having('hide'),
    coarsen: Object.fromEntries(
      treated.flatMap(([field, treatment]) => (typeof treatment === 'object' ? [[field, treatment.text]] : [])),
    ),
    pseudonymise: having('pseudonymise'),
    decidedBy: [...new Set([...opening, ...granting, ...restricting])].map((rule) => ({
      ...citationOf(rule),
      says: [
        ...(opening.includes(rule) ? [describeAllowance(rule, 'emergency')] : []),
        ...(granting.includes(rule) ? [describeAllowance(rule, 'read')] : []),
        ...describeRestrictions(rule),
      ].join('; '),
    })),
  };
}

/** What "only coarsely" can mean for an application type. A field without a step is left out or replaced. */
export function coarseTerms(
  rulebook: Rulebook,
  type: string,
  dataId: string,
): { field: string; step: string | null }[] {
  const rules = rulebook.rules.filter(
    (rule) =>
      rule.consent &&
      concerns(rule, dataId) &&
      (rule.under ?? type) === type &&
      (rule.for?.type?.map(fold).includes(type) ?? true),
  );
  // Rules for some callers only may differ, and the owner is told of the least that any caller's rule does.
  const general = rules.filter((rule) => !rule.when && Object.keys(rule.for ?? {}).every((name) => name === 'type'));
  const groups = general.length > 0 ? [general] : rules.map((rule) => [rule]);
  return changedBy(rules).flatMap((field) => {
    const treatments = groups.map((group) => treatmentOf(group, field));
    const [finest] = treatments.filter((one) => typeof one === 'object').sort((a, b) => a.size - b.size);
    return treatments.every(Boolean) ? { field, step: finest?.text ?? null } : [];
  });
}

export function changedBy(rules: readonly FiledRule[]): string[] {
  return [
    ...new Set(
      rules.flatMap(({ hide = [], coarsen = {}, pseudonymise = [] }) => [
        ...hide,
        ...Object.keys(coarsen),
        ...pseudonymise,
      ]),
    ),
  ];
}
