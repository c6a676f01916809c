import { modelFaults } from '../../policies/rules/faults.js';
import { citeRule, type Ruling } from '../../policies/rules/rulebook.js';
import { type View, viewOf } from '../../policies/rules/view.js';
import type { ErrorCode, SekishoError } from '../../protocol/errors.js';
import type { Selection } from '../../protocol/messages/get-data.js';
import type { Action } from '../../protocol/messages/rules.js';
import { listFields, OWNER_FIELD } from '../../protocol/model.js';
import { describeHold } from '../audit/countersign.js';
import { entitlement, refusal } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import { readFact } from '../stores/facts.js';
import { openEmergency } from './emergency.js';
import type { Holder, Permit } from './types.js';

const WHOLE: View = { rows: [], treatments: [] };
const views = new WeakMap<Ruling, View>();

/** The stricter of the grant and of today's tables and rules. A load has already cut the grant's own time and class down to them. */
export async function checkTables(
  gateway: Gateway,
  holder: Holder,
  { ownerAttributes, emergency }: Selection,
  deed: Action,
  mayCache: boolean,
): Promise<Permit> {
  const { db, config, policies, keys, clock } = gateway;
  const { grant, granted, application, dataId, epoch, load, memo } = holder;
  const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, application, dataId, reason);
  policies.checkUpToDate();
  const { inForce, hold } = await memo.get('tables', async () => ({
    inForce: await policies.inForce(),
    hold: await readFact(db, 'hold'),
  }));
  const [pass, suite] = 'applicant' in grant ? [grant] : [undefined, grant.keys.suite];
  const today = entitlement(config, inForce, application, dataId, clock(), { deed, pass });
  if (suite && suite.name !== inForce.suite)
    throw refuse('token-expired', `${config.country} has changed its suite. Ask for a new token`);

  const privacy = granted.privacy || today.privacy || ownerAttributes.length > 0;
  // The tables that call it non-privacy data, the list of erased owners and a key's revocation may be among what was lost.
  if (hold && (privacy || pass || OWNER_FIELD in config.model[dataId]!))
    throw refuse('gateway-on-hold', describeHold(config.name, hold));

  const { ruling } = today;
  let view = ruling.allowing.length + ruling.restricting.length === 0 ? WHOLE : views.get(ruling);
  if (!view) {
    // The basic policy was written without this gateway's model, and the model may have changed since a local load.
    for (const rule of [...ruling.allowing.flat(), ...ruling.restricting]) {
      const [fault] = modelFaults(rule, config.model);
      if (fault)
        throw refuse(
          'policy-denied',
          `${citeRule(rule)} in ${rule.folder} cannot be applied. ${fault.message.replace(/\.$/, '')}`,
        );
    }
    views.set(ruling, (view = viewOf(ruling, listFields(config.model[dataId]!))));
  }

  let { expiresAt } = granted;
  if (emergency) {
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

  const until = mayCache && !emergency ? today.cacheUntil : null;
  const key = until === null || granted.cacheKey === null ? undefined : await keys.named(granted.cacheKey);
  const cache = key && suite && { suite, key, until: until! };
  const quotas = pass?.viewer === undefined ? ruling.restricting.filter(({ quota }) => quota) : [];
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
    ruling,
    view,
    quotas,
    emergency,
    cache,
    versions: inForce.versions,
  };
}
