import { quote } from '../../protocol/errors.js';
import { type Effect, failed, inDoubt, NOT_APPLICABLE, type Origin, type Outcome } from './outcome.js';
import type { Evaluation } from './request.js';
import { asIndeterminate, Indeterminate, unknownId } from './status.js';

/** A rule, a policy or a policy set, compiled. */
export interface Decidable {
  origin: Origin;
  /** Whether its target matches. Throws an Indeterminate. */
  applies: (run: Evaluation) => boolean;
  decide: (run: Evaluation) => Outcome;
}

/** Members are always taken in order, so each algorithm is also its ordered variant. */
export type Algorithm = (members: readonly Decidable[], run: Evaluation, origin: Origin) => Outcome;

const other = (effect: Effect): Effect => (effect === 'Permit' ? 'Deny' : 'Permit');

/** Stops at the first member that gives `wanted`. Without one, it has all that gave the other effect, and all errors. */
function seek(
  wanted: Effect,
  members: readonly Decidable[],
  run: Evaluation,
): { found?: Outcome; others?: Outcome; errors: Outcome[] } {
  const [others, errors]: [Outcome[], Outcome[]] = [[], []];
  run.spend(members.length);
  const start = run.trace?.path.length ?? 0;
  for (const { decide } of members) {
    const mark = run.trace?.path.length ?? 0;
    const outcome = decide(run);
    if (outcome === NOT_APPLICABLE) continue;
    if (outcome.decision === wanted) {
      // This Deny would have won whatever the members before it had said.
      if (wanted === 'Deny') run.trace?.path.splice(start, mark - start);
      return { found: outcome, errors };
    }
    (outcome.error ? errors : others).push(outcome);
  }
  if (others.length < 2) return { others: others[0], errors };
  run.spend(others.reduce((sum, { directives, by }) => sum + directives.length + by.length, 0));
  return {
    others: {
      decision: other(wanted),
      directives: others.flatMap(({ directives }) => directives),
      by: others.flatMap(({ by }) => by),
    },
    errors,
  };
}

/** An algorithm that does not know the extended values could have given either effect. */
function either(outcome: Outcome): Outcome {
  return outcome.error ? { ...outcome, decision: 'Indeterminate{DP}' } : outcome;
}

function overrides(effect: Effect, legacy = false): Algorithm {
  const harmless = inDoubt(other(effect));
  return (members, run) => {
    const { found, others, errors } = seek(effect, members, run);
    if (found) return found;
    const threat = errors.find(({ decision }) => decision !== harmless);
    if (!threat) return others ?? errors[0] ?? NOT_APPLICABLE;
    return legacy || others || errors.some(({ decision }) => decision !== inDoubt(effect)) ? either(threat) : threat;
  };
}

function unless(effect: Effect): Algorithm {
  return (members, run, origin) => {
    const { found, others, errors } = seek(effect, members, run);
    if (!found && effect === 'Deny')
      run.overlooked ??= errors.find(
        ({ decision, error }) => decision !== 'Indeterminate{P}' && error!.code !== 'missing-attribute',
      );
    return found ?? others ?? { decision: other(effect), directives: [], by: [origin] };
  };
}

const firstApplicable: Algorithm = (members, run) => {
  run.spend(members.length);
  for (const { decide } of members) {
    const outcome = decide(run);
    if (outcome !== NOT_APPLICABLE) return either(outcome);
  }
  return NOT_APPLICABLE;
};

const onlyOneApplicable: Algorithm = (members, run, origin) => {
  run.spend(members.length);
  let chosen: Decidable | undefined;
  for (const member of members) {
    try {
      if (!member.applies(run)) continue;
    } catch (error) {
      return failed('Indeterminate{DP}', asIndeterminate(error), member.origin);
    }
    if (chosen)
      return failed(
        'Indeterminate{DP}',
        new Indeterminate(`Both ${quote(chosen.origin.id)} and ${quote(member.origin.id)} apply.`),
        origin,
      );
    chosen = member;
  }
  return either(chosen?.decide(run) ?? NOT_APPLICABLE);
};

/** In XACML 1 and 2, a policy that fails counts as one that denies. */
const legacyDenyOverrides: Algorithm = (members, run) => {
  const strict = members.map((member) => ({
    ...member,
    decide(): Outcome {
      const outcome = member.decide(run);
      return outcome.error ? { decision: 'Deny', directives: [], by: outcome.by } : outcome;
    },
  }));
  const { found, others } = seek('Deny', strict, run);
  return found ?? others ?? NOT_APPLICABLE;
};

const legacyPermitOverrides: Algorithm = (members, run) => {
  const { found, others, errors } = seek('Permit', members, run);
  return found ?? others ?? either(errors[0] ?? NOT_APPLICABLE);
};

export const denyOverrides = overrides('Deny');

export function algorithmId(of: 'rule' | 'policy', short: string): string {
  return `urn:oasis:names:tc:xacml:${short.replace(':', `:${of}-combining-algorithm:`)}`;
}

function algorithmsOf(of: 'rule' | 'policy'): Map<string, Algorithm> {
  const [deny, permit] =
    of === 'rule' ? [overrides('Deny', true), overrides('Permit', true)] : [legacyDenyOverrides, legacyPermitOverrides];
  const all = {
    '3.0:deny-overrides': denyOverrides,
    '3.0:ordered-deny-overrides': denyOverrides,
    '3.0:permit-overrides': overrides('Permit'),
    '3.0:ordered-permit-overrides': overrides('Permit'),
    '3.0:deny-unless-permit': unless('Permit'),
    '3.0:permit-unless-deny': unless('Deny'),
    '1.0:first-applicable': firstApplicable,
    ...(of === 'policy' && { '1.0:only-one-applicable': onlyOneApplicable }),
    '1.0:deny-overrides': deny,
    '1.1:ordered-deny-overrides': deny,
    '1.0:permit-overrides': permit,
    '1.1:ordered-permit-overrides': permit,
  };
  return new Map(Object.entries(all).map(([short, algorithm]) => [algorithmId(of, short), algorithm]));
}

const ALGORITHMS = { rule: algorithmsOf('rule'), policy: algorithmsOf('policy') };

export function findAlgorithm(of: 'rule' | 'policy', id: string): Algorithm {
  const found = ALGORITHMS[of].get(id);
  if (!found) throw unknownId(`${of}-combining algorithm`, id, ALGORITHMS[of].keys());
  return found;
}
