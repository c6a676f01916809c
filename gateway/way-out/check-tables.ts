import type { Selection } from '../../protocol/messages/get-data.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import { describeHold } from '../audit/countersign.js';
import { entitlement, refusal } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import { readFact } from '../stores/facts.js';
import type { Holder, Permit } from './types.js';

/** The stricter of the grant and of today's tables. A load has already cut the grant's own time and class down to them. */
export async function checkTables(
  { db, config, policies, keys, clock }: Gateway,
  holder: Holder,
  { ownerAttributes }: Selection,
  mayCache: boolean,
): Promise<Permit> {
  const { grant, granted, application, dataId, memo } = holder;
  policies.checkUpToDate();
  const { inForce, hold } = await memo.get('tables', async () => ({
    inForce: await policies.inForce(),
    hold: await readFact(db, 'hold'),
  }));
  const today = entitlement(config, inForce, application, dataId, clock());
  if (grant.keys.suite.name !== inForce.suite)
    throw refusal(
      'token-expired',
      config,
      application,
      dataId,
      `${config.country} has changed its suite. Ask for a new token`,
    );

  const privacy = granted.privacy || today.privacy || ownerAttributes.length > 0;
  // The tables that call it non-privacy data, and the list of erased owners, may be among what was lost.
  if (hold && (privacy || OWNER_FIELD in config.model[dataId]!))
    throw refusal('gateway-on-hold', config, application, dataId, describeHold(config.name, hold));

  const until = mayCache ? today.cacheUntil : null;
  const key = until === null || granted.cacheKey === null ? undefined : await keys.named(granted.cacheKey);
  const { epoch, load } = holder;
  const cache = key && { key, until: until! };
  return {
    grant,
    granted,
    application,
    dataId,
    epoch,
    load,
    memo,
    privacy,
    expiresAt: granted.expiresAt,
    cache,
    versions: inForce.versions,
  };
}
