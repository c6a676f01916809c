import { type Period, spanOf } from '../../../formats/cells/periods.js';
import type { Dependency } from '../../../protocol/console/summary.js';
import type { Citation } from '../../decision.js';
import type { RuleAction } from '../../rules/rulebook.js';
import type { Destination } from '../../survey/axes.js';

/** What differs for one request. */
export interface Difference {
  /** Seen from the application: it gains what is loosened. "May" is for what cannot be known here. */
  effect: 'gains' | 'loses' | 'may gain' | 'may lose';
  what: 'access' | 'class' | 'cache' | 'certificate' | 'xacml' | RuleAction;
  before: string;
  after: string;
  /** The row or rule that decides afterwards, if any does. */
  decidedBy: Citation | null;
  /** Why it is denied afterwards, where rules or XACML deny it. */
  reason?: string;
}

export interface Change extends Difference {
  type: string;
  /** The application or role, where a rule names one. */
  who?: string;
  /** The applications and roles for which this does not hold. Each has its own entry, unless nothing changes for it. */
  except?: string[];
  destination: Destination;
  dataId: string;
  /** Present where it holds for only some of the caller's requests. */
  dependsOn?: Dependency[];
}

export function doubted(difference: Difference): Difference {
  return { ...difference, effect: difference.effect.includes('gain') ? 'may gain' : 'may lose' };
}

/** 1mo and 31days end together from some days, but are not the same rule. */
export function compareLengths(a: Period, b: Period): number {
  const [first, second] = [spanOf(a), spanOf(b)];
  return Math.sign(first.least + first.most - second.least - second.most);
}
