import type { RateLimits } from '../../../runtime/rate-limits.js';
import type { Revocations } from '../../../runtime/revocations.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { HasEnforcer } from '../../enforcement/index.js';

/** What every endpoint needs in order to prove a caller and pass its request on. */
export interface EndpointContext extends HasDatabase, HasConfig, HasEnforcer {
  rateLimits: RateLimits;
  revocations: Pick<Revocations, 'verifyCaller'>;
  /** How far a request's time stamp may be from this gateway's clock. */
  windowMs: number;
}
