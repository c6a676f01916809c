import { codeOf } from '../../../protocol/errors.js';
import { LIMITS } from '../../../protocol/limits.js';
import { defaultSelection } from '../../../protocol/messages/get-data.js';
import type { FilledPage } from '../../../protocol/messages/issue-token.js';
import { loggable } from '../../../runtime/log.js';
import { CACHE_FILL } from '../../audit/entries.js';
import type { HasConfig, HasDatabase, HasLog } from '../../database/context.js';
import { type HasEnforcer, releasePage } from '../../enforcement/index.js';
import type { Grant } from '../../grants/grants.js';
import type { HasKeys } from '../../secrets/keys.js';
import { sealForCache } from '../data/seal-for-cache.js';

/** No further page is begun after this long: the application is waiting for its token. */
const FILL_MS = 2000;

export type FillContext = HasDatabase & HasEnforcer & HasKeys & HasLog & HasConfig<{ cacheFill?: boolean }>;

/** The first page of each data ID, for the platform's cache. One that fails is left out, and the token stands. */
export async function fillCache(gateway: FillContext, grant: Grant, dataIds: string[]): Promise<FilledPage[]> {
  if (gateway.config.cacheFill === false) return [];
  const deadline = gateway.clock() + FILL_MS;
  const pages: FilledPage[] = [];
  let bytes = 0;
  for (const dataId of dataIds) {
    if (bytes + LIMITS.pageBytes > LIMITS.cacheFillBytes || gateway.clock() > deadline) break;
    const selection = defaultSelection(dataId);
    try {
      const request = { endpoint: CACHE_FILL, principal: grant, forCache: true };
      const sealed = await sealForCache(gateway, selection, await releasePage(gateway.enforcer, request, selection));
      if (!sealed) continue;
      bytes += sealed.page.length;
      pages.push({ dataId, terms: sealed.terms, page: sealed.page.toString('base64url') });
    } catch (error) {
      if (codeOf(error) !== 'gateway-on-hold')
        gateway.log.warn(loggable(error), `no page of ${dataId} was sent to the cache`);
    }
  }
  return pages;
}
