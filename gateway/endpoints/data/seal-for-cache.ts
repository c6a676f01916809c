import type { CacheTerms, Page, Selection } from '../../../protocol/messages/get-data.js';
import { cachedPageContext } from '../../../protocol/messages/token-keys.js';
import { formatTime } from '../../../protocol/time.js';
import type { Decision } from '../../enforcement/index.js';

/** The page under its application's cache key, with the platform's terms; undefined where it must not be cached. */
export function sealForCache(
  selection: Selection,
  page: Page,
  { subject, cache, epoch, privacy, expiresAt }: Decision,
): { page: Buffer; terms: CacheTerms } | undefined {
  if (!cache) return undefined;
  const terms = { until: formatTime(cache.until), epoch, privacy, grantUntil: formatTime(expiresAt) };
  const context = cachedPageContext(subject.fingerprint, selection, terms.until);
  return { page: cache.suite.seal(cache.key, context, Buffer.from(JSON.stringify(page))), terms };
}
