import type { Policy } from '../policy.js';
import { axesOf } from './axes.js';
import { canCarry } from './circumstances.js';
import { isPossible, outcomeOf } from './outcome.js';
import type { Survey } from './survey.js';

/** What holders of any type and country can pass on of one data ID. */
export interface Delegable {
  /** The most that a holder who may delegate can do itself. */
  action: 'read' | 'aggregate';
  /** For each kind of holder, the folders whose `allow` rules its delegation replaces. */
  waivers: string[][];
}

const known = new WeakMap<Survey, Map<string, Delegable | undefined>>();

/** Undefined where nobody can delegate it. */
export function delegableOf(survey: Survey, policy: Policy, dataId: string): Delegable | undefined {
  if (!survey.isDelegable(dataId)) return undefined;
  if (!known.has(survey)) known.set(survey, new Map());
  const found = known.get(survey)!;
  const key = JSON.stringify([survey.policies.indexOf(policy), dataId]);
  if (!found.has(key)) found.set(key, findHolders(survey, policy, dataId));
  return found.get(key);
}

function findHolders(survey: Survey, policy: Policy, dataId: string): Delegable | undefined {
  const { types, destinations } = axesOf([policy], survey.facts);
  const locals = policy.folders.slice(1);
  const actions = new Set<Delegable['action']>();
  const waivers = new Map<string, string[]>();
  // A receiver may pass it on in turn, so a caller's waiver counts even where it cannot read by its own right.
  const add = (folders: readonly string[]): unknown => waivers.set(folders.join(), [...locals, ...folders]);
  for (const type of types)
    for (const { countries } of destinations) {
      const { callers, rules, sampled, complete } = survey.sample({ type, countries, dataId });
      const delegating = rules.filter(({ allow }) => allow?.includes('delegate'));
      if (delegating.length === 0) continue;
      // A holder may be among the callers that were not tried.
      if (!complete) actions.add('read');
      if (!complete) add([...new Set(delegating.map(({ folder }) => folder))]);
      for (const { request, at } of callers.flatMap(({ caller, cases }) =>
        caller.kind === 'application' ? cases : [],
      )) {
        if (!canCarry(request.call, 'delegate')) continue;
        const passing = outcomeOf(policy, { ...request, action: 'delegate' }, at, sampled);
        if (!isPossible(passing)) continue;
        add(passing.evaluation.ruling.folders);
        for (const action of ['read', 'aggregate'] as const)
          if (isPossible(outcomeOf(policy, { ...request, action }, at, sampled))) actions.add(action);
      }
    }
  if (actions.size === 0) return undefined;
  return { action: actions.has('read') ? 'read' : 'aggregate', waivers: [...waivers.values()] };
}
