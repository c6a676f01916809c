import type { Treatment } from '../../policies/rules/view.js';
import { defaultSelection } from '../../protocol/messages/get-data.js';
import type { Action } from '../../protocol/messages/rules.js';
import type { Scalar } from '../../protocol/model.js';
import type { Principal } from '../grants/principals.js';
import type { Source, SourceRow } from '../sources/source.js';
import { type Access, openAccess } from './steps/access.js';
import { eachAllowed } from './steps/attempts.js';
import type { EnforcementContext } from './steps/context.js';
import type { Decision } from './steps/decide.js';

/** One data ID on which a principal has been allowed an action, for an endpoint to ask about while it works out a change. */
export class Target {
  readonly decision: Decision;
  readonly source: Source;
  readonly ownerAt: number;

  constructor(private readonly access: Access) {
    this.decision = access.decision;
    this.source = access.plan.source;
    this.ownerAt = access.plan.ownerAt;
  }

  /** Out of reach outside enforcement/, which sees only the type of this class. */
  static accessOf(target: Target): Access {
    return target.access;
  }

  /** Those of the rows that the rules, consent and erasures let this action touch. */
  allowed(rows: SourceRow[]): Promise<SourceRow[]> {
    return this.access.filter.allowed(rows);
  }

  /** Whether this owner's consent holds, where the data needs it. */
  hasConsent(owner: string): Promise<boolean> {
    return this.access.filter.admits(owner);
  }

  /** How the fields are masked for an owner who has passed one of those two checks. Without an owner, the strictest for any. */
  treatmentsFor(owner?: Scalar | null): Treatment[] {
    const { view } = this.decision;
    const isCoarse = owner === undefined || this.access.filter.consenting?.coarse.has(owner);
    return (isCoarse && view.coarse) || view.treatments;
  }
}

/**
 * Authenticates and decides. Of several data IDs, those that policy denies are left out, unless that is all of them.
 * `byOwner` says that the owner is acting, through their own device, so that no consent is needed.
 */
export type OpenTarget = (dataIds: string[], action: Action, options?: { byOwner?: boolean }) => Promise<Target[]>;

export function openerFor(context: EnforcementContext, principal: Principal): OpenTarget {
  return (dataIds, action, { byOwner = false } = {}) =>
    eachAllowed(dataIds, async (dataId) => {
      const access = await openAccess(context, principal, defaultSelection(dataId), action);
      return new Target(byOwner ? { ...access, filter: access.filter.withoutConsent() } : access);
    });
}
