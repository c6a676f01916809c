import { readArgument } from '../formats/cells/cell-error.js';
import { parseCountry } from '../formats/cells/countries.js';
import type { Decision, RuledQuestion, RulesDecision } from './decision.js';
import { evaluate, type Evaluation, type PolicyRequest } from './evaluate.js';
import type { Policy } from './policy.js';
import { AUTHENTICATION } from './rules/context.js';
import { describeRuling } from './rules/describe.js';

/** A question from a person or a tool, with whatever a gateway's configuration adds to it. */
export type FullQuestion = RuledQuestion & Partial<Omit<PolicyRequest, keyof RuledQuestion>>;

/** The type, and the role, of a caller that has only a proof. */
export const PROOF_TYPE = 'anonymous';

/** Fills in what a question leaves out: it is about reading, by an application with a certificate unless it shows a proof. */
export function requestFor(question: FullQuestion): PolicyRequest {
  const { action = 'read', credential, roles = [] } = question;
  const authentication = question.authentication ?? (credential ? AUTHENTICATION.key : AUTHENTICATION.certificate);
  const [type, role] = credential ? [PROOF_TYPE, PROOF_TYPE] : [question.type, 'application'];
  const country = readArgument('The country', question.country, parseCountry);
  return { ...question, type, action, country, authentication, roles: [...new Set([role, ...roles])] };
}

/** The answer to a question, in the form that `policy explain` prints and the package exports. */
export function explain(policy: Policy, question: FullQuestion, at: number): Decision {
  return asDecision(evaluate(policy, requestFor(question), at));
}

export function asDecision(evaluation: Evaluation): Decision {
  const { denials, expiresAt, privacy, cacheUntil, tables, ruling, emergency, xacml } = evaluation;
  const decision = { allowed: denials.length === 0, expiresAt, privacy, cacheUntil, decidedBy: tables.decidedBy };
  const { hide, decidedBy, ...rest } = describeRuling(ruling, emergency);
  const rules: RulesDecision = {
    denial: denials.find(({ from }) => from !== 'tables')?.reason ?? null,
    rows: rest.rows,
    hide: [...new Set([...hide, ...xacml.hide])],
    coarsen: rest.coarsen,
    pseudonymise: rest.pseudonymise,
    decidedBy: [...decidedBy, ...xacml.decidedBy],
  };
  return rules.denial !== null || rules.decidedBy.length > 0 ? { ...decision, rules } : decision;
}
