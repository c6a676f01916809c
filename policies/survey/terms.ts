import { endOf, parsePeriod, type Period } from '../../formats/cells/periods.js';
import { parseCondition } from '../../protocol/conditions.js';
import type { Fields } from '../../protocol/model.js';
import type { Citation, Decision, RulesDecision } from '../decision.js';
import type { Evaluation } from '../evaluate.js';
import { changedBy } from '../rules/describe.js';
import type { FiledRule } from '../rules/rulebook.js';
import { rowConditionsOf, type Treatment, treatmentOf } from '../rules/view.js';

/** On what terms an evaluation gives data, in a form that needs no model. */
export interface Terms {
  /** As `rowConditionsOf` gives them, without the lists that every row passes. */
  rows: string[][][];
  fields: Map<string, Treatment>;
  /** What more is changed for owners who said "only coarsely". Where it is empty, their rows are withheld. */
  coarse: Map<string, Treatment>;
  quotas: NonNullable<FiledRule['quota']>[];
}

/** With `fields`, what is said of other fields is left out. */
export function termsOf({ ruling, xacml }: Evaluation, fields?: Fields): Terms {
  const exists = (field: string): boolean => !fields || Object.hasOwn(fields, field);
  const treated = (rules: FiledRule[]): [string, Treatment][] =>
    changedBy(rules)
      .filter(exists)
      .map((field) => [field, treatmentOf(rules, field)]);
  return {
    // A condition on a field that the data lacks gives no row.
    rows: rowConditionsOf(ruling)
      .map((alternatives) => alternatives.filter((all) => all.every((text) => exists(parseCondition(text).field))))
      .filter((alternatives) => alternatives.every(({ length }) => length > 0)),
    fields: new Map([
      ...treated(ruling.restricting.filter(({ consent }) => !consent)),
      ...xacml.hide.filter(exists).map((field): [string, Treatment] => [field, 'hide']),
    ]),
    coarse: new Map(treated(ruling.restricting.filter(({ consent }) => consent))),
    quotas: ruling.restricting.flatMap(({ quota }) => quota ?? []),
  };
}

/** The changed fields, as a rule would list them. */
export function restrictionsOf({ fields }: Terms): Pick<RulesDecision, 'hide' | 'coarsen' | 'pseudonymise'> {
  const having = (wanted: Treatment): string[] => [...fields.keys()].filter((field) => fields.get(field) === wanted);
  const steps = [...fields].flatMap(([field, how]) => (typeof how === 'object' ? [[field, how.text] as const] : []));
  return { hide: having('hide'), coarsen: Object.fromEntries(steps), pseudonymise: having('pseudonymise') };
}

/** "rows with building=A; time hidden". */
export function describeTerms({ rows, fields, coarse, quotas }: Terms): string {
  const ofRows = rows.map((alternatives) =>
    [...new Set(alternatives.map((all) => `rows with ${all.join(' and ')}`))].sort().join(', or '),
  );
  const ofFields = (treated: Terms['fields']): string[] =>
    [...treated]
      .map(([field, how]) =>
        typeof how === 'object'
          ? `${field} to ${how.text}`
          : `${field} ${how === 'hide' ? 'hidden' : 'under a pseudonym'}`,
      )
      .sort();
  const ofQuotas = quotas.flatMap((quota) =>
    (['rows', 'requests'] as const).flatMap((unit) =>
      quota[unit] ? `at most ${quota[unit]} ${unit} in ${quota.per}` : [],
    ),
  );
  return [
    ofRows.includes('') ? 'no rows' : ofRows.join('; and ') || 'all rows',
    ...ofFields(fields),
    ...ofQuotas.sort(),
    ...ofFields(coarse).map((phrase) => `${phrase} for coarse consent`),
  ].join('; ');
}

/** The period of the table row that decided, in its standard spelling. */
export function periodOf({ decidedBy }: Pick<Decision, 'decidedBy'>, table: 'expiry' | 'cache'): string {
  return decidedBy[table]?.says.split(' ').at(-1) ?? '0';
}

/** How long access lasts where it is allowed: the tables' period, or a shorter one that XACML obliges. */
export function lifetimeOf({ tables, xacml }: Evaluation, at: number): { period: Period; citation: Citation | null } {
  const ofTables = parsePeriod(periodOf(tables, 'expiry'));
  const [shortest] = xacml.lifetimes.toSorted((a, b) => endOf(a, at) - endOf(b, at));
  if (!shortest || endOf(ofTables, at) <= endOf(shortest, at))
    return { period: ofTables, citation: tables.decidedBy.expiry };
  const citation = xacml.decidedBy.find(({ says }) => says.includes(shortest.text)) ?? null;
  return { period: { ...shortest, text: spell(shortest) }, citation };
}

/** An XACML duration as a table would have it. */
function spell({ months, ms }: Period): string {
  if (months > 0) return `${months}mo`;
  const units = [
    ['days', 86_400_000],
    ['h', 3_600_000],
    ['min', 60_000],
  ] as const;
  const [unit, size] = units.find(([, length]) => ms % length === 0) ?? ['s', 1000];
  return parsePeriod(`${Math.ceil(ms / size)}${unit}`).text;
}
