export type { Citation, Decider, Decision, Question } from './decision.js';
export { readPolicy } from './read-policy.js';
