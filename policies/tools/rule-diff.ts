import { COUNTRIES, destinationsOf } from '../../formats/cells/countries.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import { ACTIONS } from '../../protocol/messages/rules.js';
import { fold } from '../../protocol/names.js';
import { describeAllowance, describeRestrictions } from '../rules/describe.js';
import {
  attributesNamed,
  concerns,
  type FiledRule,
  isReading,
  type RuleAction,
  type Rulebook,
  type Ruling,
} from '../rules/rulebook.js';
import type { Change } from './diff.js';

const TRAITS = ['application', 'type', 'country', 'role'] as const;
/** Past this many combinations, only the callers that single rules name are compared. */
const MOST_CALLERS = 2000;

/** A trait that is left out is one that no rule names. */
type Caller = Partial<Record<(typeof TRAITS)[number], string>> & { credential?: string[] };

/** Who gains or loses what by a change of rules. The tables are compared elsewhere, and may deny it all. */
export function diffRules(before: Rulebook, after: Rulebook, dataIds: readonly string[] | undefined): Change[] {
  const all = [...before.rules, ...after.rules];
  const textOf = (rule: FiledRule): string =>
    JSON.stringify({ ...rule, folder: undefined, file: undefined, line: undefined });
  const [was, now] = [before, after].map(({ rules }) => rules.map(textOf)) as [string[], string[]];
  const times = (texts: string[], text: string): number => texts.filter((one) => one === text).length;
  const changed = all.filter((rule) => times(was, textOf(rule)) !== times(now, textOf(rule)));
  const named = dataIds ?? [
    ...new Map(all.flatMap(({ data }) => data).map((dataId) => [fold(dataId), dataId])).values(),
  ];
  return named
    .filter((dataId) => changed.some((rule) => concerns(rule, dataId)))
    .flatMap((dataId) => {
      const rules = all.filter((rule) => concerns(rule, dataId));
      const callers = callersIn(rules);
      const listed = rules.flatMap((rule) => rule.for?.country ?? []);
      return [...ACTIONS, 'emergency' as const, 'share' as const].flatMap((action) => {
        const found: { caller: Caller; change: Change }[] = [];
        for (const caller of callers) {
          const country =
            [...COUNTRIES].find(
              (code) => destinationsOf(code).find((name) => listed.includes(name)) === caller.country,
            ) ?? 'AQ';
          const question = {
            dataId,
            country,
            type: caller.type ?? OTHER_DATA,
            application: caller.application,
            roles: [caller.role ?? []].flat(),
            credential: caller.credential && attributesNamed(caller.credential),
          };
          const change = changeBetween(
            before.rule(question, action),
            after.rule(question, action),
            action,
            caller,
            dataId,
          );
          // What holds for all of a type is not said again of each of its applications.
          const isSaid = found.some(
            (wider) =>
              wider.change.before === change?.before &&
              wider.change.after === change.after &&
              wider.caller.credential?.join() === caller.credential?.join() &&
              TRAITS.every((trait) => (wider.caller[trait] ?? caller[trait]) === caller[trait]),
          );
          const [rowsWere, rowsAre] = [before, after].map((book) =>
            describe(termsOf(book.rule(question, 'read'), 'read')),
          );
          const followsRows = action === 'aggregate' && change?.before === rowsWere && change?.after === rowsAre;
          if (change && !isSaid && !followsRows) found.push({ caller, change });
        }
        return found.map(({ change }) => change);
      });
    });
}

/** The most general first. */
function callersIn(rules: FiledRule[]): Caller[] {
  const valuesOf = (some: FiledRule[], trait: (typeof TRAITS)[number]): string[] => [
    ...new Set(
      some.flatMap((rule) => [...(rule.for?.[trait] ?? []), ...(trait === 'type' && rule.under ? [rule.under] : [])]),
    ),
  ];
  const product = (some: FiledRule[]): Caller[] =>
    TRAITS.reduce<Caller[]>(
      (callers, trait) =>
        [
          ...callers,
          ...valuesOf(some, trait).flatMap((value) => callers.map((caller) => ({ ...caller, [trait]: value }))),
        ].slice(0, 4 * MOST_CALLERS),
      [{}],
    );
  const combined = product(rules);
  const callers =
    combined.length <= MOST_CALLERS
      ? combined
      : [
          ...new Map(
            rules.flatMap((rule) => product([rule])).map((caller) => [JSON.stringify(caller), caller]),
          ).values(),
        ];
  const holders = rules.flatMap((rule) =>
    rule.for?.credential ? product([rule]).map((caller) => ({ ...caller, credential: rule.for!.credential })) : [],
  );
  return [...callers, ...holders].sort((a, b) => Object.keys(a).length - Object.keys(b).length);
}

function changeBetween(
  was: Ruling,
  now: Ruling,
  action: RuleAction,
  caller: Caller,
  dataId: string,
): Change | undefined {
  const [old, fresh] = [was, now].map((ruling) => termsOf(ruling, action)) as [Terms | undefined, Terms | undefined];
  const [before, after] = [describe(old), describe(fresh)];
  if (before === after) return undefined;
  const isWithin = (a: Terms | undefined, b: Terms | undefined): boolean =>
    !a ||
    (!!b &&
      b.limits.every((limit) => a.limits.includes(limit)) &&
      (a.coarse.length === 0 || (b.coarse.length > 0 && b.coarse.every((limit) => a.coarse.includes(limit)))) &&
      b.rows.every((wide) => a.rows.some((narrow) => narrow.every((one) => wide.includes(one)))));
  const [deciding] = [...now.allowing.flat(), ...now.restricting].filter(
    ({ name }) => ![...was.allowing.flat(), ...was.restricting].some((rule) => rule.name === name),
  );
  return {
    effect: isWithin(fresh, old) ? 'loses' : isWithin(old, fresh) ? 'gains' : 'may gain',
    type: caller.type ?? OTHER_DATA,
    who:
      [
        caller.application,
        caller.role && `role ${caller.role}`,
        caller.credential && `proof of ${caller.credential.join(' and ')}`,
      ]
        .filter(Boolean)
        .join(', ') || undefined,
    destination: { label: caller.country ?? 'anywhere', countries: [] },
    dataId,
    what: action,
    before,
    after,
    decidedBy: deciding
      ? { folder: deciding.folder, file: deciding.file, row: deciding.line, rule: deciding.name, says: after }
      : null,
  };
}

/** For each folder that limits the rows, its alternatives; and the restrictions. */
interface Terms {
  rows: string[][];
  limits: string[];
  /** Without any, the rows of owners who said "only coarsely" are withheld. So the first of these gives more. */
  coarse: string[];
}

function termsOf({ denial, allowing, restricting }: Ruling, action: RuleAction): Terms | undefined {
  if (denial !== undefined) return undefined;
  const word = (rule: FiledRule): string => describeAllowance(rule, action);
  const limitsOf = (rules: FiledRule[]): string[] =>
    isReading(action) ? [...new Set(rules.flatMap(describeRestrictions))].sort() : [];
  return {
    rows: allowing.map((rules) => [...new Set(rules.map(word))].sort()).filter((words) => !words.includes('all rows')),
    limits: limitsOf(restricting.filter(({ consent }) => !consent)),
    coarse: limitsOf(restricting.filter(({ consent }) => consent)),
  };
}

function describe(terms: Terms | undefined): string {
  return terms
    ? [
        terms.rows.map((words) => words.join(', or ')).join('; and ') || 'all rows',
        ...terms.limits,
        ...terms.coarse,
      ].join('; ')
    : 'denied';
}
