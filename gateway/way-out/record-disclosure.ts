import { createHmac } from 'node:crypto';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import type { Gateway } from '../gateway.js';
import { ownersOf } from './drop-rows.js';
import type { Release } from './types.js';

/** Returns once the entry is on disk. It holds no value of any row, and owners only under keyed pseudonyms. */
export async function recordDisclosure(
  { db, keys, clock }: Gateway,
  { door, permit, plan, rows }: Release,
): Promise<void> {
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
  await write(db, (tx) => tx.insertInto('disclosures').values(row).execute());
}
