import type { Dependency } from '../../../protocol/console/summary.js';
import type { Policy } from '../../policy.js';
import { type Caller, describeCaller, includes, withoutRepeats } from '../../survey/callers.js';
import { canCarry } from '../../survey/circumstances.js';
import { classesOf } from '../../survey/combinations.js';
import { delegableOf } from '../../survey/delegation.js';
import { receivedResultOf } from '../../survey/findings.js';
import { isPossible, type Outcome, outcomeOf } from '../../survey/outcome.js';
import {
  type CallerCases,
  type Case,
  RULED_ACTIONS,
  type Sample,
  type Survey,
  variesWith,
} from '../../survey/survey.js';
import { type ActionDiff, differencesOfSay, type Pair } from './actions.js';
import { type Change, type Difference, doubted } from './change.js';
import { periodDifferences } from './periods.js';

/** Two versions of a policy, and the requests of one cell to put to both. */
export interface CellComparison {
  survey: Survey;
  sample: Sample;
  policies: readonly [Policy, Policy];
  actionDiff: ActionDiff;
  hasNewXacml: boolean;
  /** True where unknown folders may allow the actions on which these are silent. */
  leavesActions: boolean;
}

export type CallerChange = Omit<Change, 'type' | 'destination' | 'dataId'>;
type Found = Difference & { dependsOn?: Dependency[] };

const BY_DELEGATION = 'by delegation of what its holder has';

/** What changes for the callers of one cell. What holds for a wider caller is not said again of a narrower one. */
export function changesInCell(comparison: CellComparison): CallerChange[] {
  return [
    ...listChanges(comparison, ownDifferences),
    ...listChanges(comparison, receivedDifferences).map((change) => ({
      ...change,
      who: [change.who, BY_DELEGATION].filter(Boolean).join(', '),
    })),
  ];
}

type Differ = (comparison: CellComparison, one: Case, caller: Caller) => Found[];

function listChanges(comparison: CellComparison, differ: Differ): CallerChange[] {
  const all = comparison.sample.callers.map((cases) => ({
    caller: cases.caller,
    found: overCases(
      cases,
      cases.cases.map((one) => differ(comparison, one, cases.caller)),
    ),
  }));
  const keysOf = ({ found }: (typeof all)[number]): string[] =>
    found.map((one) => JSON.stringify([keyOf(one), one.dependsOn]));
  const listed = withoutRepeats(all, (one) => keysOf(one).sort().join()).map((one) => ({ ...one, keys: keysOf(one) }));
  const namesOf = ({ applications, ...rest }: Caller): string[] =>
    (applications.length > 0 ? applications.map((name) => [name]) : [[]]).map((one) =>
      describeCaller({ ...rest, applications: one }),
    );
  const byName = new Map(
    classesOf(listed, ({ caller }) => caller.applications[0] ?? '').map((some) => [
      some[0]!.caller.applications[0],
      some,
    ]),
  );
  const said = new Map<string, { caller: Caller; spared: Caller[] }[]>();
  return listed.flatMap(({ caller, found, keys }) => {
    const [name] = caller.applications;
    const kin = name === undefined ? listed : byName.get(name)!;
    return found.flatMap((difference, index) => {
      const key = keys[index]!;
      const earlier = said.get(key) ?? [];
      if (earlier.some((wide) => includes(wide.caller, caller) && !wide.spared.some((one) => includes(one, caller))))
        return [];
      const lacking = kin.filter((other) => includes(caller, other.caller) && !other.keys.includes(key));
      // The wider callers come first, and stand for the narrower ones.
      const spared: Caller[] = [];
      for (const other of lacking) if (!spared.some((one) => includes(one, other.caller))) spared.push(other.caller);
      said.set(key, [...earlier, { caller, spared }]);
      const except = spared.flatMap(namesOf);
      return namesOf(caller).map((who) => ({
        ...difference,
        ...(who && { who }),
        ...(except.length > 0 && { except }),
      }));
    });
  });
}

function keyOf({ effect, what, before, after }: Difference): string {
  return JSON.stringify([effect, what, before, after]);
}

/** Each difference once, with what it depends on. A doubt is dropped where some request has shown the same for certain. */
function overCases(cases: CallerCases, differences: Found[][]): Found[] {
  const keys = differences.map((some) => some.map(keyOf));
  const distinct = [...new Map(differences.flat().map((one) => [keyOf(one), one])).values()];
  const isShown = ({ effect, what }: Difference): boolean =>
    distinct.some(
      (other) =>
        !other.effect.startsWith('may') &&
        doubted(other).effect === effect &&
        (other.what === what || (what === 'xacml' && other.what === 'read')),
    );
  return distinct
    .filter((one) => !isShown(one))
    .map(({ dependsOn = [], ...one }) => {
      const occurs = keys.map((some) => some.includes(keyOf(one)));
      const all = [...new Set([...variesWith(cases, occurs), ...dependsOn])];
      return all.length > 0 ? { ...one, dependsOn: all } : one;
    });
}

function ownDifferences(comparison: CellComparison, { request, at }: Case, { kind }: Caller): Found[] {
  if (kind === 'platform') return [];
  const { policies, sample, survey } = comparison;
  const others = comparison.leavesActions ? RULED_ACTIONS : sample.actions;
  const actions = [
    'read' as const,
    ...(kind === 'proof' ? [] : ['aggregate' as const]),
    ...(kind === 'application' ? others : []),
  ];
  const pairs = actions
    .filter((action) => canCarry(request.call, action))
    .map((action) => {
      const [before, after] = policies.map((policy) => outcomeOf(policy, { ...request, action }, at, sample.sampled));
      return { action, before: before!, after: after! };
    });
  if (pairs.length === 0) return [];

  const [was, now] = (['before', 'after'] as const).map((side) => {
    const outcomes = pairs.map((pair) => pair[side]);
    return outcomes.find(({ allowed }) => allowed) ?? outcomes.find(isPossible) ?? outcomes[0]!;
  }) as [Outcome, Outcome];
  const tablesAgree = was.evaluation.tables.allowed === now.evaluation.tables.allowed;
  // Where rules or XACML open or shut it, that is the change, and its periods are no news.
  const hasPeriods = !tablesAgree || (isPossible(was) && isPossible(now));
  const sideOf = (outcome: Outcome): Parameters<typeof periodDifferences>[0] => ({
    evaluation: outcome.evaluation,
    gives: isPossible(outcome),
  });
  const isSure = [was, now].every((outcome) => outcome.allowed || !isPossible(outcome));
  const unknown = [...new Set([...was.unknown, ...now.unknown])];
  const periods = (hasPeriods ? periodDifferences(sideOf(was), sideOf(now), survey.at) : [])
    // Only an application's own rows are ever cached.
    .filter(({ what }) => what !== 'cache' || (kind === 'application' && isSure))
    .map((one): Found => ({ ...(isSure ? one : doubted(one)), dependsOn: unknown }));
  const staysOpen = comparison.leavesActions && isPossible(was) && isPossible(now);
  const ofSay = staysOpen ? pairs.flatMap(differencesOfSay) : [];
  return [...periods, ...(tablesAgree ? actionDifferences(comparison, pairs, request) : []), ...ofSay];
}

/** A delegation matters only to a caller that may not read by its own right, before or after. */
function receivedDifferences(comparison: CellComparison, one: Case, caller: Caller): Found[] {
  const { survey, policies, sample } = comparison;
  const { request, at } = one;
  if (!survey.isDelegable(request.dataId) || !['application', 'platform'].includes(caller.kind)) return [];
  const own = policies.map((policy) => outcomeOf(policy, { ...request, action: 'read' }, at, sample.sampled));
  if (caller.kind === 'application' && own.some(({ allowed }) => allowed)) return [];
  // The platform is mentioned only where it fares otherwise than an application.
  if (caller.kind === 'platform' && !sample.rules.some((rule) => rule.for?.role?.includes('platform'))) return [];
  const results = policies.map((policy) => {
    const delegable = delegableOf(survey, policy, request.dataId);
    return delegable && receivedResultOf(policy, one, sample, caller, delegable);
  });
  const [before, after] = results.map((result) =>
    result?.gets === 'figures' ? { ...result, allowed: false } : result,
  );
  const pairs: Pair[] = [
    { action: 'read', before, after },
    { action: 'aggregate', before: results[0], after: results[1] },
  ];
  return actionDifferences(comparison, pairs, request);
}

function actionDifferences(
  { actionDiff, hasNewXacml }: CellComparison,
  pairs: Pair[],
  { model, dataId }: Case['request'],
): Found[] {
  const all = pairs.flatMap((pair) => {
    const dependsOn = [...new Set([pair.before, pair.after].flatMap((outcome) => outcome?.unknown ?? []))];
    return actionDiff.differences(pair, model?.[dataId], hasNewXacml).map((one) => ({ ...one, dependsOn }));
  });
  // Statistics follow the rows, unless they change in another way.
  const ofRows = all
    .filter(({ what }) => what === 'read' || what === 'share')
    .map((one) => keyOf({ ...one, what: 'aggregate' }));
  return all.filter((one) => !ofRows.includes(keyOf(one)));
}
