import type { ErrorCode, SekishoError } from '../../protocol/errors.js';
import type { Action } from '../../protocol/messages/rules.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import type { Gateway } from '../app/gateway.js';
import { describeHold } from '../audit/hold.js';
import { readFact } from '../database/facts.js';
import { visitorsView } from '../features/personal/visitors-view.js';
import { termsOf } from './chain.js';
import { openEmergency } from './emergency.js';
import { entitlement, refusal } from './entitlement.js';
import type { Holder, Permit, Sought } from './types.js';

/** The stricter of the grant and of today's tables and rules. A load has already cut the grant's own time and class down to them. */
export async function checkTables(
  gateway: Gateway,
  holder: Holder,
  { ownerAttributes, emergency, aggregate, visitor }: Sought,
  deed: Action,
  mayCache: boolean,
): Promise<Permit> {
  const { db, config, policies, keys, clock } = gateway;
  const { grant, granted, application, links, dataId, epoch, load, memo } = holder;
  const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, application, dataId, reason);
  policies.checkUpToDate();
  const { inForce, hold } = await memo.get('tables', async () => ({
    inForce: await policies.inForce(),
    hold: await readFact(db, 'hold'),
  }));
  const [pass, suite] = 'applicant' in grant ? [grant] : [undefined, grant.keys.suite];
  const today = termsOf(config, inForce, holder, clock(), { deed, pass, waived: pass?.waived });
  if (suite && suite.name !== inForce.suite)
    throw refuse('token-expired', `${config.country} has changed its suite. Ask for a new token`);

  const privacy =
    granted.privacy || today.privacy || links.some((link) => link.holder.granted.privacy) || ownerAttributes.length > 0;
  if (privacy && pass?.barred) throw refuse('policy-denied', `it is privacy data, and ${pass.barred}`);
  // The tables that call it non-privacy data, the list of erased owners and a key's revocation may be among what was lost.
  if (hold && (privacy || pass || OWNER_FIELD in config.model[dataId]!))
    throw refuse('gateway-on-hold', describeHold(config.name, hold));

  const { rules, aggregatesOnly, changeable } = today;
  const view =
    'personal' in config.data[dataId]! ? await visitorsView(gateway, holder, today.view, visitor) : today.view;
  let expiresAt = Math.min(
    granted.expiresAt,
    pass ? today.expiresAt : today.obligedUntil,
    ...links.map(({ delegation }) => delegation.expiresAt),
  );
  if (emergency) {
    if (links.length > 0 || aggregate)
      throw refuse('emergency-refused', 'an emergency is for rows, under a grant of its own');
    if (
      !(OWNER_FIELD in config.model[dataId]!) ||
      ownerAttributes.length > 0 ||
      view.treatments[Object.keys(config.model[dataId]).indexOf(OWNER_FIELD)]
    )
      throw refuse(
        'emergency-refused',
        'an emergency needs data whose owner the caller may see, and takes no owner attributes',
      );
    const { allowing } = entitlement(config, inForce, application, dataId, clock(), { deed: 'emergency', pass }).ruling;
    expiresAt = Math.min(expiresAt, await openEmergency(gateway, holder, emergency, allowing.flat()));
  }

  const until = mayCache && !emergency && !aggregate ? today.cacheUntil : null;
  const key = until === null || granted.cacheKey === null ? undefined : await keys.named(granted.cacheKey);
  const cache = key && suite && { suite, key, until: until! };
  const quotas = pass?.viewer === undefined ? today.quotas : [];
  return {
    grant,
    granted,
    application,
    dataId,
    epoch,
    load,
    memo,
    privacy,
    expiresAt,
    links,
    rules,
    aggregatesOnly,
    changeable,
    view,
    quotas,
    emergency,
    cache,
    versions: inForce.versions,
  };
}
