// The only file of enforcement/ that the rest of the gateway may import.

// Whatever leaves a gateway, and whatever changes a source.
export { type AccessRequest, release, type Released, releasePage } from './release.js';
export { authorizeCapability, authorizeWrite, type Write } from './authorize.js';
export type { OpenTarget, Target } from './target.js';

// The forms that an answer can take.
export { collectAggregate, TooManyGroups } from './collect/aggregate.js';
export type { Collection, Collector, Disclosure, Read } from './collect/collector.js';
export { Owners } from './collect/owners.js';
export { collectPage, type RowPage } from './collect/page.js';
export { collectWindow, type RowWindow, type Window } from './collect/window.js';
export { formatPage } from './steps/cursors.js';
export type { MaskedRow } from './steps/mask.js';
export type { EndpointSelection, Plan } from './steps/plan.js';

// The same checks with nothing read, for whoever hands out a token, a delegation or a key.
export { checkAccess } from './steps/access.js';
export { authenticate, chainOf, type Link } from './steps/authenticate.js';
export { type ChainEvaluation, evaluateChain, type Path } from './steps/chain.js';
export type { Decision } from './steps/decide.js';

export { createEnforcer, type Enforcer, type HasEnforcer } from './enforcer.js';
export { recordingRefusals, recordRefusal, refusalEvent, type RequestFacts } from './record/refusals.js';
