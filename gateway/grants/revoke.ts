import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import { write } from '../../runtime/database/database.js';
import type { GatewayHome } from '../app/home.js';
import { recordAction } from '../audit/log.js';
import { renewEpochs } from '../database/epochs.js';
import { findDelegations } from './delegations.js';
import { endDelegations } from './end-delegations.js';
import { type LiveGrant, liveGrants } from './grants.js';
import { checkOneCountry } from './namesakes.js';

type Which = { grant: string } | { application: string; country?: string };

/** Revokes one live grant, or all of an application's. Their cache keys go too, since the tokens held them. */
export function revokeGrants(gateway: GatewayHome, which: Which): Promise<LiveGrant[]> {
  return write(gateway.db, async (tx) => {
    const now = gateway.clock();
    const live = await liveGrants(tx, now);
    const chosen = live.filter((one) =>
      'grant' in which
        ? one.grant === which.grant
        : one.application === which.application && one.country === (which.country ?? one.country),
    );
    if (chosen.length === 0) throw new SekishoError('input-invalid', whyNone(which, live));
    checkOneCountry(chosen[0]!.application, chosen);
    for (const { grant, application, country } of new Map(chosen.map((one) => [one.grant, one])).values()) {
      const keys = tx.selectFrom('grant_data').select('cache_key').where('grant_id', '=', grant);
      await tx.deleteFrom('keys').where('name', 'in', keys).execute();
      await tx.updateTable('grant_data').set({ cache_key: null }).where('cache_key', 'in', keys).execute();
      await tx.updateTable('grants').set({ revoked_at: now }).where('id', '=', grant).execute();
      await recordAction(gateway, tx, 'revoke-grant', { grant, application, country });
    }
    await renewEpochs(
      tx,
      chosen.map(({ dataId }) => dataId),
    );
    return chosen;
  });
}

/** Ends a delegation and all below it. Returns whether there was such a one. */
export function revokeDelegation({ db, clock, actor }: GatewayHome, id: string): Promise<boolean> {
  return write(db, async (tx) => {
    const live = await findDelegations(tx, { id, liveAt: clock() });
    await endDelegations(tx, live, 'revoke', clock(), actor);
    return live.length > 0;
  });
}

function whyNone(which: Which, live: LiveGrant[]): string {
  if ('grant' in which) return `There is no live grant ${quote(which.grant)}.`;
  const holders = [...new Set(live.map(({ application }) => application))];
  return holders.includes(which.application)
    ? `No ${quote(which.application)} of ${which.country} holds a live grant. Check the country.`
    : `${quote(which.application)} holds no live grant. ${suggest(which.application, holders)}`;
}
