import { SekishoError } from '../../../protocol/errors.js';
import { formatTime } from '../../../protocol/time.js';
import { type NonceUse, useOf } from '../../secrets/nonces.js';
import type { EndpointContext } from './context.js';

/** Refuses an authenticated request that is old or early. Its nonce is claimed later, together with its audit entry. */
export function checkFresh(
  { clock, windowMs, config }: Pick<EndpointContext, 'clock' | 'config' | 'windowMs'>,
  application: string,
  { timestamp, nonce }: { timestamp: string; nonce: string },
): NonceUse {
  const sent = Date.parse(timestamp);
  const now = clock();
  if (!(Math.abs(now - sent) <= windowMs)) {
    throw new SekishoError(
      'timestamp-stale',
      `The request is stamped ${formatTime(sent)} and the clock of ${config.name} says ${formatTime(now)}; they may differ by ${windowMs / 1000} s. Check both clocks.`,
    );
  }
  return useOf(application, nonce, sent);
}
