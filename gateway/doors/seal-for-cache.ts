import type { CacheTerms, Selection } from '../../protocol/messages/get-data.js';
import { cachedPageContext } from '../../protocol/messages/token-keys.js';
import { formatTime } from '../../protocol/time.js';
import type { Gateway } from '../gateway.js';
import type { Released } from '../way-out/types.js';

/** The page under its application's cache key, with the platform's terms; undefined where it must not be cached. */
export async function sealForCache(
  { keys }: Gateway,
  selection: Selection,
  { page, permit }: Released,
): Promise<{ page: Buffer; terms: CacheTerms } | undefined> {
  const { application, grant, dataId, cacheUntil, epoch, privacy, expiresAt } = permit;
  if (cacheUntil === null) return undefined;
  const terms = { until: formatTime(cacheUntil), epoch, privacy, grantUntil: formatTime(expiresAt) };
  const key = await keys.cacheKey(application.fingerprint, dataId);
  const context = cachedPageContext(application.fingerprint, selection, terms.until);
  return { page: grant.keys.suite.seal(key, context, Buffer.from(JSON.stringify(page))), terms };
}
