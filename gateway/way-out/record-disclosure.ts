import { createHmac } from 'node:crypto';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import type { Gateway } from '../gateway.js';
import { ownersOf } from './drop-rows.js';
import { stillHolds } from './still-holds.js';
import type { Release } from './types.js';

/**
 * True once the entry is on disk; false, with nothing written, where the page may no longer leave. The entry holds no
 * value of any row, and owners only under keyed pseudonyms.
 */
export async function recordDisclosure(gateway: Gateway, release: Release): Promise<boolean> {
  const { db, keys, clock } = gateway;
  const { door, permit, plan, rows } = release;
  const { application, grant, dataId, privacy, cacheUntil, versions } = permit;
  const key = await keys.pseudonymKey();
  const entry = {
    door,
    application: application.name,
    country: application.country,
    type: application.type,
    certificate: application.fingerprint,
    privacy,
    fields: plan.shown.map((index) => plan.source.fields[index]!.name),
    rows: rows.length,
    owners: ownersOf(rows, plan.ownerAt)
      .map((owner) => createHmac('sha256', key).update(owner).digest().toString('base64url', 0, 16))
      .sort(),
    policy: versions,
    cacheUntil: cacheUntil === null ? null : formatTime(cacheUntil),
  };
  const row = { at: clock(), grant_id: grant.id, data_id: dataId, entry: JSON.stringify(entry) };
  return write(db, async (tx) => {
    if (!(await stillHolds(gateway, tx, release))) return false;
    await tx.insertInto('disclosures').values(row).execute();
    return true;
  });
}
