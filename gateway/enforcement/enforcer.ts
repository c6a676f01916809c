import type { Metrics } from '../../runtime/metrics.js';
import type { HasLog } from '../database/context.js';
import { type HasJournal, openJournal } from './record/journal.js';
import type { EnforcementContext } from './steps/context.js';

/** A running gateway's enforcement. Endpoints and features only pass it to the functions of index.ts. */
export interface Enforcer extends EnforcementContext, HasLog, HasJournal {
  metrics: Pick<Metrics, 'count'>;
}

export interface HasEnforcer {
  enforcer: Enforcer;
}

export function createEnforcer(parts: Omit<Enforcer, 'journal'>): Enforcer {
  return { ...parts, journal: openJournal(parts) };
}
