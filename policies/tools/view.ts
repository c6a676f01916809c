import type { Dependency } from '../../protocol/console/summary.js';
import type { Decision } from '../decision.js';
import { asDecision, type FullQuestion, requestFor } from '../explain.js';
import type { Policy } from '../policy.js';
import { askedOf, type GatewayFacts } from '../site.js';
import { outcomeOf, type Sampled } from '../survey/outcome.js';

/** What one caller gets, as `policy explain`, `policy test` and "view as" tell it. */
export interface CallerView {
  decision: Decision;
  /** The reason that the caller would hear. */
  denial: string | null;
  /** What XACML has read that a real request would have, and that the question does not give. */
  dependsOn: Dependency[];
}

export function viewOfCaller(policy: Policy, facts: GatewayFacts, question: FullQuestion, at: number): CallerView {
  const request = requestFor(askedOf(facts, question));
  const sampled: Sampled = (input) => {
    if (input === 'path' || input === 'parameter') return facts.site?.ngsi === false ? undefined : 'call';
    if (input === 'tenant' || input === 'servicePath') return facts.site ? undefined : 'source';
    if (input === 'address') return request.addresses?.length ? undefined : input;
    return input === 'certificate' ? input : undefined;
  };
  const { evaluation, unknown } = outcomeOf(policy, request, at, sampled);
  return { decision: asDecision(evaluation), denial: evaluation.denials[0]?.reason ?? null, dependsOn: unknown };
}
