import { fold } from '../../protocol/names.js';
import type { RuleIndex } from '../rules/rule-index.js';
import type { FiledRule } from '../rules/rulebook.js';
import type { Site } from '../site.js';
import type { XacmlGate } from '../xacml/gate.js';
import { isRead, valuesNamed } from '../xacml/mentions.js';
import { classesOf, subsetsOf } from './combinations.js';

/** Stands for all the callers that a policy treats alike. */
export interface Caller {
  kind: 'application' | 'platform' | 'group' | 'proof';
  /** It has any one of these names. Empty for the applications that the policy does not name. */
  applications: string[];
  /** It holds one role of each list, beside the role that its kind gives it. */
  roles: string[][];
  /** What its proof shows. */
  credential?: string[];
}

/** All that can tell the callers of one type and country apart, for one data ID. */
export interface Scope {
  /** Those that are for some caller of this type and country. */
  rules: readonly FiledRule[];
  engines: XacmlGate['engines'];
  /** What the gateway says of applications of this country. Undefined where no gateway is known. */
  listed?: NonNullable<Site['callers']>;
}

export const ANY_APPLICATION: Caller = { kind: 'application', applications: [], roles: [] };

/** The names of applications in classes that the policy treats alike, after an empty class for all that it does not name. */
export function applicationsIn({ rules, engines, listed = [] }: Scope): string[][] {
  const usesListed =
    rules.some((rule) => rule.for?.role ?? rule.when?.trust !== undefined) ||
    isRead(engines, 'role') ||
    isRead(engines, 'trust');
  const exact = [...valuesNamed(engines, 'application'), ...(usesListed ? listed : []).map((one) => one.application)];
  return [[], ...namesAlike(rules, 'application', exact)];
}

/** One class of applications with each combination of the roles that could matter to it. */
export function withRoles(
  applications: string[],
  ofRoles: RuleIndex<FiledRule>,
  engines: Scope['engines'],
): { callers: Caller[]; complete: boolean } {
  const own = ofRoles.matching({ application: applications.slice(0, 1).map(fold) });
  const roles = namesAlike(own, 'role', valuesNamed(engines, 'role'))
    .map((names) => names.filter((name) => name !== 'application'))
    .filter((names) => names.length > 0);
  const { subsets, complete } = subsetsOf(roles);
  return { callers: subsets.map((some) => ({ kind: 'application', applications, roles: some })), complete };
}

/** A holder for each rule that takes a proof, and for each combination of them. */
export function proofHoldersIn(rules: readonly FiledRule[]): { callers: Caller[]; complete: boolean } {
  const asked = classesOf(
    rules.flatMap((rule) => (rule.for?.credential ? [rule.for.credential] : [])),
    String,
  ).map(([first]) => first!);
  const { subsets, complete } = subsetsOf(asked);
  const shown = classesOf(
    subsets.slice(1).map((some) => [...new Set(some.flat())].sort()),
    String,
  );
  return { callers: shown.map(([credential]) => ({ ...ANY_APPLICATION, kind: 'proof', credential })), complete };
}

/** Whether `wide` stands for everyone that `narrow` does, unless something else is said of `narrow`. */
export function includes(wide: Caller, narrow: Caller): boolean {
  return (
    wide.kind === narrow.kind &&
    (wide.applications.length === 0 || wide.applications[0] === narrow.applications[0]) &&
    wide.roles.every((names) => narrow.roles.some((held) => names.includes(held[0]!))) &&
    (wide.credential ?? []).every((attribute) => narrow.credential?.includes(attribute))
  );
}

/**
 * Leaves out each caller whose result is already that of the closest wider callers, so that the most specific entry for a
 * caller is the true one. `results` has the wider callers first.
 */
export function withoutRepeats<T extends { caller: Caller }>(results: readonly T[], keyOf: (result: T) => string): T[] {
  const kept = new Map<string | undefined, { result: T; key: string }[]>();
  return results.filter((result) => {
    const [name] = result.caller.applications;
    const key = keyOf(result);
    const wider = [...new Set([undefined, name])]
      .flatMap((one) => kept.get(one) ?? [])
      .filter((one) => includes(one.result.caller, result.caller));
    const closest = wider.filter(
      (one) => !wider.some((other) => other !== one && includes(one.result.caller, other.result.caller)),
    );
    if (closest.length > 0 && closest.every((one) => one.key === key)) return false;
    kept.set(name, [...(kept.get(name) ?? []), { result, key }]);
    return true;
  });
}

/** "landlord, role plumber". Empty for any application. */
export function describeCaller({ kind, applications, roles, credential }: Caller): string {
  return [
    applications.join(' or '),
    ...roles.map((names) => `role ${names.join(' or ')}`),
    credential && `proof of ${credential.join(' and ')}`,
    kind === 'platform' && 'the platform',
    kind === 'group' && 'a group',
  ]
    .filter(Boolean)
    .join(', ');
}

/** Names that the same rules list are alike. Each of `exact` is matched letter by letter, and stands alone. */
function namesAlike(rules: readonly FiledRule[], trait: 'application' | 'role', exact: readonly string[]): string[][] {
  const listing = new Map<string, { name: string; rules: string }>();
  for (const [index, rule] of rules.entries())
    for (const name of rule.for?.[trait] ?? []) {
      const key = fold(name);
      const entry = listing.get(key) ?? { name, rules: '' };
      listing.set(key, { name: entry.name, rules: `${entry.rules} ${index}` });
    }
  const others = [...listing.values()].filter(({ name }) => !exact.includes(name));
  return [
    ...classesOf(others, (entry) => entry.rules).map((entries) => entries.map(({ name }) => name)),
    ...[...new Set(exact)].map((name) => [name]),
  ];
}
