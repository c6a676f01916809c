import { CACHE_REPORT_LIMITS, cacheReport } from '../protocol/messages/cache-report.js';
import { SIGNED_BODY } from '../protocol/messages/signed.js';
import { formatTime } from '../protocol/time.js';
import type { Peer } from '../protocol/transport/peer.js';
import { write } from '../runtime/database/database.js';
import { rowsOf } from '../runtime/database/engine.js';
import type { Platform } from './home.js';
import type { GatewayAddress } from './registry.js';

const PATIENCE_MS = 5000;

/** Sends a gateway every count that is stored for it, whichever replica made it, and deletes those that have not grown since. */
export async function reportHits(
  { db, identity }: Platform,
  { gateway, peer }: { gateway: GatewayAddress; peer: Peer },
  signal: AbortSignal,
): Promise<void> {
  const { name, country } = gateway;
  for (let more = true; more;) {
    const counts = await rowsOf<[string, string, number, number]>(
      db,
      'select id, page, hits, served_at from hit_counts where gateway = ? order by served_at limit ?',
      [name, CACHE_REPORT_LIMITS.lines],
    );
    if (counts.length === 0) return;
    const lines = counts.map(([id, page, hits, at]) => ({ id, page, hits, at: formatTime(at) }));
    const body = cacheReport.sign({ gateway: name, country, lines }, identity().key);
    await peer.call('/v1/cache-reports', { body, headers: SIGNED_BODY, timeout: PATIENCE_MS, signal });
    await write(db, async (tx) => {
      for (const { id, hits } of lines)
        await tx.deleteFrom('hit_counts').where('id', '=', id).where('hits', '<=', hits).execute();
    });
    more = counts.length === CACHE_REPORT_LIMITS.lines;
  }
}

/** Deletes the counts that no gateway would take any more, such as those of one that has left. */
export async function sweepHitCounts({ db, clock }: Platform): Promise<void> {
  await write(db, (tx) =>
    tx
      .deleteFrom('hit_counts')
      .where('served_at', '<', clock() - CACHE_REPORT_LIMITS.ageMs)
      .execute(),
  );
}
