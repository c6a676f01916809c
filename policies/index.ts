export type { Citation, Context, Decider, Decision, Question, RuledQuestion, RulesDecision } from './decision.js';
export { readPolicy } from './read-policy.js';
