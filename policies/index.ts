export { InputError } from '../protocol/input/issues.js';
export type { Citation, Decider, Decision, RuledQuestion as Question, RulesDecision } from './decision.js';
export { readPolicy } from './read-policy.js';
