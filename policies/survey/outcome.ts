import type { Dependency } from '../../protocol/console/summary.js';
import { evaluate, type Evaluation, type PolicyRequest } from '../evaluate.js';
import type { Policy } from '../policy.js';
import { requestOf } from '../xacml/attributes.js';
import type { Engine } from '../xacml/engine.js';
import { inputOf, mentionsOf, type XacmlInput } from '../xacml/mentions.js';

/** The answer to one request that stands for many. */
export interface Outcome {
  evaluation: Evaluation;
  allowed: boolean;
  /** What XACML has read for which the request has only a sample value. The others may then be answered differently. */
  unknown: Dependency[];
}

/** For an input whose value in a request is only a sample, what the answer then depends on. */
export type Sampled = (input: XacmlInput, listed: boolean) => Dependency | undefined;

export function outcomeOf(policy: Policy, request: PolicyRequest, at: number, sampled: Sampled): Outcome {
  const evaluation = evaluate(policy, request, at);
  const { denials, xacml } = evaluation;
  const allowed = denials.length === 0;
  // Obligations can lead to a denial too: by hiding an unknown field, or by making the data privacy data.
  const isObliged = xacml.hide.length > 0 || xacml.privacy;
  const isSettled = denials.some(({ from }) => from !== 'xacml' && !(isObliged && ['model', 'privacy'].includes(from)));
  return { evaluation, allowed, unknown: isSettled ? [] : unknownTo(policy, request, at, sampled) };
}

/** Whether this request, or another that it stands for, may be allowed. */
export function isPossible({ allowed, unknown }: Outcome): boolean {
  return allowed || unknown.length > 0;
}

function unknownTo(policy: Policy, request: PolicyRequest, at: number, sampled: Sampled): Dependency[] {
  const dependencyOf = (engine: Engine, input: XacmlInput | undefined): Dependency[] => {
    const dependency = input && sampled(input, mentionsOf(engine).get(input)?.listed ?? false);
    return dependency ? [dependency] : [];
  };
  const isOpen = (engine: Engine): boolean =>
    [...mentionsOf(engine).keys()].some((input) => dependencyOf(engine, input).length > 0);
  const engines = policy.xacml.enginesFor(request.type).map(({ engine }) => engine);
  if (!engines.some(isOpen)) return [];

  const actions = request.action === 'emergency' ? (['read', 'emergency'] as const) : [request.action];
  const unknown = new Set<Dependency>();
  for (const action of actions)
    for (const engine of engines) {
      const { result, reads } = engine.trace(requestOf(request, action), at);
      const found = reads.flatMap((designator) => dependencyOf(engine, inputOf(designator)));
      // Every group of files must permit, so one that never does settles it.
      if (result.decision !== 'Permit' && found.length === 0) return [];
      for (const dependency of found) unknown.add(dependency);
    }
  return [...unknown];
}
