import type { GatewayTables } from '../database/schema.js';

// The one definition of when an owner's Yes holds. Enforcement, the owner's page, exports and the end of a dated Yes all ask
// here. SQL elsewhere may leave out answers that cannot hold, but never decides that one does.

/** An answer as it is stored. */
export type StoredAnswer = Pick<GatewayTables['consent'], 'decision' | 'countries' | 'until' | 'coarse'>;

/** Null is no limit. */
export interface ConsentLimits {
  countries: string[] | null;
  until: number | null;
  /** Rows leave only as a rule for coarse consent changes them. */
  coarse: boolean;
}

/** What is enforced for one owner, type and data ID. */
export interface ConsentInForce extends ConsentLimits {
  yes: boolean;
}

/** What an owner allows one recipient. */
export type ConsentLevel = 'full' | 'coarse' | 'none';

export function limitsOf({ countries, until, coarse }: Omit<StoredAnswer, 'decision'>): ConsentLimits {
  return { countries: countries?.split(' ') ?? null, until, coarse: coarse === 1 };
}

/** Whether an end date has come. */
export function hasEnded(until: number | null, now: number): boolean {
  return until !== null && until <= now;
}

export function inForceOf(answer: StoredAnswer, now: number): ConsentInForce {
  return answer.decision === 1 && !hasEnded(answer.until, now)
    ? { yes: true, ...limitsOf(answer) }
    : { yes: false, countries: null, until: null, coarse: false };
}

/** For a recipient in this country. An owner who was never asked allows nothing. */
export function consentLevel(answer: StoredAnswer | undefined, country: string, now: number): ConsentLevel {
  const inForce = answer && inForceOf(answer, now);
  if (!inForce?.yes || inForce.countries?.includes(country) === false) return 'none';
  return inForce.coarse ? 'coarse' : 'full';
}

/** Whether an emergency must respect this answer. The owner's own Yes that has run out is no decision any more; a No always is. */
export function isDecided(answer: GatewayTables['consent'] | undefined, now: number): boolean {
  return answer !== undefined && !(answer.origin === 'owner' && hasEnded(answer.until, now));
}
