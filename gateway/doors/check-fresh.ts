import { SekishoError } from '../../protocol/errors.js';
import { formatTime } from '../../protocol/time.js';
import { WIDEST_WINDOW_MS } from '../config.js';
import type { Gateway } from '../gateway.js';
import { claimNonce } from '../stores/nonces.js';

/** Refuses an authenticated request that is old, early or seen before. */
export async function checkFresh(
  { db, clock, windowMs, config }: Gateway,
  application: string,
  { timestamp, nonce }: { timestamp: string; nonce: string },
): Promise<void> {
  const sent = Date.parse(timestamp);
  const now = clock();
  if (!(Math.abs(now - sent) <= windowMs)) {
    throw new SekishoError(
      'timestamp-stale',
      `The request is stamped ${formatTime(sent)} and the clock of ${config.name} says ${formatTime(now)}; they may differ by ${windowMs / 1000} s. Check both clocks.`,
    );
  }
  if (!(await claimNonce(db, application, nonce, sent + 2 * WIDEST_WINDOW_MS))) {
    throw new SekishoError('replay', `${config.name} has seen this nonce before. Sign each request with a new one.`);
  }
}
