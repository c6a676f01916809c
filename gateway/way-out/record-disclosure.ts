import { formatTime } from '../../protocol/time.js';
import { askerOf, commitTo, type DisclosureEvent } from '../audit/entries.js';
import type { Gateway } from '../gateway.js';
import { replayError } from '../stores/nonces.js';
import { ownersOf } from './drop-rows.js';
import type { Release } from './types.js';

/**
 * True once the entry is on disk; false, with nothing written, where the page may no longer leave. The entry holds no
 * value of any row, and owners only under keyed pseudonyms.
 */
export async function recordDisclosure(gateway: Gateway, release: Release): Promise<boolean> {
  const { door, permit, plan, rows } = release;
  const { application, grant, dataId, privacy, cache, versions } = permit;
  const pseudonyms = ownersOf(rows, plan.ownerAt)
    .map((await gateway.pseudonyms()).of)
    .sort();
  const event: DisclosureEvent = {
    kind: 'disclosure',
    door,
    ...askerOf(application),
    grant: grant.id,
    dataId,
    privacy,
    fields: plan.shown.map((index) => plan.source.fields[index]!.name),
    rows: rows.length,
    owners: commitTo(pseudonyms),
    policy: versions,
    cacheUntil: cache ? formatTime(cache.until) : null,
  };
  const outcome = await gateway.journal.add({ event, pseudonyms, nonce: release.nonce, release });
  if (outcome === 'replay') throw replayError(gateway.config.name);
  if (outcome === 'recorded') gateway.metrics.count('rows', dataId, rows.length);
  return outcome === 'recorded';
}
