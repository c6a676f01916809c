export { type Citation, type Decision, type Policy, type Question } from './policy.js';
export { readPolicy } from './read-policy.js';
