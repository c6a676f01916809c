import type { Indeterminate } from './status.js';
import type { DataType } from './values/types.js';

export type Effect = 'Permit' | 'Deny';

/** An Indeterminate says what it could have been. */
export type ExtendedDecision = Effect | 'NotApplicable' | 'Indeterminate{P}' | 'Indeterminate{D}' | 'Indeterminate{DP}';

/** A rule, a policy or a policy set, and where it stands. */
export interface Origin {
  element: string;
  id: string;
  file: string;
  line: number;
}

export interface PolicyIdentity extends Origin {
  version: string;
}

export interface Assignment {
  id: string;
  category: string | undefined;
  issuer: string | undefined;
  type: DataType;
  value: unknown;
}

/** An obligation or a piece of advice. */
export interface Directive {
  kind: 'Obligation' | 'Advice';
  id: string;
  assignments: Assignment[];
  origin: Origin;
}

export interface Outcome {
  readonly decision: ExtendedDecision;
  /** Present for each Indeterminate. */
  readonly error?: Indeterminate;
  readonly directives: readonly Directive[];
  /** What decided: rules, or a policy whose own target or algorithm did. */
  readonly by: readonly Origin[];
}

export const NOT_APPLICABLE: Outcome = { decision: 'NotApplicable', directives: [], by: [] };

export function inDoubt(effect: Effect): ExtendedDecision {
  return effect === 'Permit' ? 'Indeterminate{P}' : 'Indeterminate{D}';
}

export function failed(decision: ExtendedDecision, error: Indeterminate, origin?: Origin): Outcome {
  return { decision, error, directives: [], by: origin ? [origin] : [] };
}

/** As a response has it. */
export function plainDecision({ decision, error }: Outcome): Effect | 'NotApplicable' | 'Indeterminate' {
  return error ? 'Indeterminate' : (decision as Effect | 'NotApplicable');
}

export function citeOrigin({ element, id, file, line }: Origin): string {
  return `${element.replace('Set', ' set').toLowerCase()} ${JSON.stringify(id)} (${file}, line ${line})`;
}
