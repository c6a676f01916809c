import type { CacheTerms, Page, Selection } from '../../../protocol/messages/get-data.js';
import { cachedPageContext } from '../../../protocol/messages/token-keys.js';
import { formatTime } from '../../../protocol/time.js';
import type { Released } from '../../enforcement/types.js';

/** The page under its application's cache key, with the platform's terms; undefined where it must not be cached. */
export function sealForCache(
  selection: Selection,
  page: Page,
  { parts }: Released,
): { page: Buffer; terms: CacheTerms } | undefined {
  const { application, cache, epoch, privacy, expiresAt } = parts[0]!.permit;
  if (!cache) return undefined;
  const terms = { until: formatTime(cache.until), epoch, privacy, grantUntil: formatTime(expiresAt) };
  const context = cachedPageContext(application.fingerprint, selection, terms.until);
  return { page: cache.suite.seal(cache.key, context, Buffer.from(JSON.stringify(page))), terms };
}
