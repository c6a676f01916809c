import { SekishoError } from '../protocol/errors.js';
import type { Clock } from '../protocol/time.js';

/** Issue Token takes signatures, a transaction of its own, and the cache's fill. */
export const TOKEN_COST = 5;
const BURST_S = 2;

/** A token bucket for each application, in this process. It goes by elapsed time, so setting the clock does not fill it. */
export class RateLimits {
  readonly #buckets = new Map<string, { level: number; at: number }>();

  constructor(
    private readonly party: string,
    private readonly perSecond: number,
    private readonly elapsed: Clock = () => performance.now(),
  ) {}

  /** Throws where the application has used up its rate. Only certified names come here, so there are few. */
  take(application: string, cost = 1): void {
    const now = this.elapsed();
    const capacity = Math.max(BURST_S * this.perSecond, 2 * TOKEN_COST);
    let bucket = this.#buckets.get(application);
    if (!bucket) this.#buckets.set(application, (bucket = { level: capacity, at: now }));
    bucket.level = Math.min(capacity, bucket.level + ((now - bucket.at) / 1000) * this.perSecond);
    bucket.at = now;
    if (bucket.level < cost)
      throw new SekishoError(
        'too-many-requests',
        `${this.party} allows ${application} ${this.perSecond} requests a second. Slow down.`,
      );
    bucket.level -= cost;
  }
}
