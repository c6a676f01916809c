import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import { write } from '../../runtime/database/database.js';
import { type AuditContext, recordAction } from '../audit/log.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';
import { deleteAllCacheKeys, deleteCacheKeys } from '../secrets/keys.js';
import { findDelegations } from './delegations.js';
import { endDelegations } from './end-delegations.js';
import { type LiveGrant, liveGrants } from './grants.js';
import { checkOneCountry } from './namesakes.js';

type Which = { grant: string } | { application: string; country?: string };

/** Revokes one live grant, or all of an application's. Their cache keys go too, since the tokens held them. */
export function revokeGrants(gateway: AuditContext, which: Which): Promise<LiveGrant[]> {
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
      await deleteCacheKeys(
        tx,
        (await keys.execute()).flatMap(({ cache_key }) => cache_key ?? []),
      );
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
export function revokeDelegation({ db, clock, actor }: AuditContext, id: string): Promise<boolean> {
  return write(db, async (tx) => {
    const live = await findDelegations(tx, { id, liveAt: clock() });
    await endDelegations(tx, live, 'revoke', clock(), actor);
    return live.length > 0;
  });
}

/** Revokes whatever one party holds, without an entry of its own in the log. */
export async function revokeGrantsOf(
  tx: GatewayDatabase,
  holder: { name: string; country: string },
  now: number,
): Promise<void> {
  const held = tx
    .selectFrom('grants')
    .select('id')
    .where((eb) => eb.and(holder));
  const covered = await tx
    .selectFrom('grant_data')
    .select('data_id')
    .distinct()
    .where('grant_id', 'in', held)
    .execute();
  await tx
    .updateTable('grants')
    .set({ revoked_at: now })
    .where((eb) => eb.and(holder))
    .execute();
  await renewEpochs(
    tx,
    covered.map(({ data_id }) => data_id),
  );
}

/** An old database has old grants, some revoked since, and lacks the nonces that were used under them. */
export async function forgetGrants(tx: GatewayDatabase): Promise<void> {
  await tx.deleteFrom('delegations').execute();
  await tx.deleteFrom('grant_data').execute();
  await tx.deleteFrom('grants').execute();
  await deleteAllCacheKeys(tx);
  await renewEpochs(tx);
}

function whyNone(which: Which, live: LiveGrant[]): string {
  if ('grant' in which) return `There is no live grant ${quote(which.grant)}.`;
  const holders = [...new Set(live.map(({ application }) => application))];
  return holders.includes(which.application)
    ? `No ${quote(which.application)} of ${which.country} holds a live grant. Check the country.`
    : `${quote(which.application)} holds no live grant. ${suggest(which.application, holders)}`;
}
