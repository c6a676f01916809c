import type { CacheTerms, Page, Selection } from '../../../protocol/messages/get-data.js';
import { cachedPageContext } from '../../../protocol/messages/token-keys.js';
import { formatTime } from '../../../protocol/time.js';
import type { Released } from '../../enforcement/index.js';
import { referenceTo } from '../../features/cache-hits/references.js';
import type { HasKeys } from '../../secrets/keys.js';

/** The page under its application's cache key, with the platform's terms; undefined where it must not be cached. */
export async function sealForCache(
  { keys }: HasKeys,
  selection: Selection,
  { answer: page, decision, entries }: Released<Page>,
): Promise<{ page: Buffer; terms: CacheTerms } | undefined> {
  const { subject, cache, epoch, privacy, expiresAt } = decision;
  if (!cache) return undefined;
  const reference = referenceTo(await keys.pageReferenceKey(), entries[0]!);
  const terms = { until: formatTime(cache.until), epoch, privacy, grantUntil: formatTime(expiresAt), reference };
  const context = cachedPageContext(subject.fingerprint, selection, terms.until);
  return { page: cache.suite.seal(cache.key, context, Buffer.from(JSON.stringify(page))), terms };
}
