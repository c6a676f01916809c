import { parsePeriod } from '../../../formats/cells/periods.js';
import { allOf, anyOf, type GroupPolicy, leavesOf, parseGroupPolicy } from '../../../protocol/groups/policy.js';
import type { Ruling } from '../../rules/rulebook.js';
import type { Treatment } from '../../rules/view.js';
import type { Terms } from '../../survey/terms.js';
import type { Comparison } from './compare-rows.js';

const MOST_ATTRIBUTES = 12;

export function together(...comparisons: Comparison[]): Comparison {
  return {
    gains: comparisons.some(({ gains }) => gains),
    loses: comparisons.some(({ loses }) => loses),
    unsure: comparisons.some(({ unsure }) => unsure),
  };
}

/** Compares what is done to fields, for all owners and for those who said "only coarsely". */
export function compareFields(before: Terms, after: Terms): Comparison {
  const names = [...new Set([before, after].flatMap(({ fields, coarse }) => [...fields.keys(), ...coarse.keys()]))];
  const by = (lossOf: (terms: Terms, name: string) => number): Comparison => ({
    gains: names.some((name) => lossOf(after, name) < lossOf(before, name)),
    loses: names.some((name) => lossOf(after, name) > lossOf(before, name)),
  });
  return together(
    by(({ fields }, name) => lossBy(fields.get(name))),
    by(({ fields, coarse }, name) =>
      coarse.size === 0 ? Infinity : Math.max(lossBy(fields.get(name)), lossBy(coarse.get(name))),
    ),
  );
}

/** The more that a treatment takes away, the larger. Withholding the whole row is larger than any. */
function lossBy(treatment: Treatment): number {
  if (typeof treatment === 'object') return treatment.size;
  return treatment === 'hide' ? Number.MAX_VALUE : treatment === 'pseudonymise' ? Number.MAX_VALUE / 2 : 0;
}

export function compareQuotas(before: Terms, after: Terms): Comparison {
  const addsLimit = (old: Terms, fresh: Terms): boolean =>
    fresh.quotas.some((quota) =>
      (['rows', 'requests'] as const).some(
        (unit) =>
          quota[unit] !== undefined &&
          !old.quotas.some(
            (held) =>
              (held[unit] ?? Infinity) <= quota[unit]! && parsePeriod(held.per).text === parsePeriod(quota.per).text,
          ),
      ),
    );
  return { gains: addsLimit(after, before), loses: addsLimit(before, after) };
}

/** Who can read what goes to a group under these `share` rules. */
export function audienceOf({ allowing }: Ruling): GroupPolicy {
  return allOf(allowing.map((rules) => anyOf(rules.map(({ share }) => parseGroupPolicy(share!)))));
}

/** Tries every combination of the attributes that they name. */
export function compareAudiences(before: GroupPolicy, after: GroupPolicy): Comparison {
  if (JSON.stringify(before) === JSON.stringify(after)) return { gains: false, loses: false };
  const names = [...new Set([before, after].flatMap(leavesOf))];
  if (names.length > MOST_ATTRIBUTES) return { gains: true, loses: true, unsure: true };
  const opens = (policy: GroupPolicy, held: number): boolean =>
    typeof policy === 'string'
      ? (held & (1 << names.indexOf(policy))) !== 0
      : policy.of.filter((branch) => opens(branch, held)).length >= policy.least;
  const members = Array.from({ length: 2 ** names.length }, (_, held) => [opens(before, held), opens(after, held)]);
  return { gains: members.some(([was, is]) => is && !was), loses: members.some(([was, is]) => was && !is) };
}
