import type { RevocationReason } from '../protocol/certificates/crl.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { suggest } from '../protocol/input/suggest.js';
import { formatTime, timeOrNull } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { type Authority } from './home.js';
import { automatically, recordDecision } from './log.js';
import type { StoredRequest } from './requests.js';
import type { CaDatabase } from './schema.js';

/** How long a certificate outlasts the one that gives its holder a new key. */
const KEY_OVERLAP_MS = 86_400_000;

/** Revokes every live certificate of a party. Returns their serial numbers, which are none if that was done before. */
export function revoke(
  { db, clock, actor }: Authority,
  name: string,
  role: string,
  reason: RevocationReason,
  note?: string,
): Promise<string[]> {
  return write(db, async (tx) => {
    const parties = await tx.selectFrom('requests').select(['name', 'role']).where('latest', '=', 1).execute();
    if (!parties.some((party) => party.name === name && party.role === role)) {
      const other = parties.find((party) => party.name === name);
      const names = parties.filter((party) => party.role === role).map((party) => party.name);
      const hint = other ? `For the ${other.role} of that name, give --role ${other.role}.` : suggest(name, names);
      throw new SekishoError('input-invalid', `This CA has certified no ${role} ${quote(name)}. ${hint}`);
    }
    const now = clock();
    const revoked = await tx
      .updateTable('requests')
      .set({ revoked_at: now, revocation_reason: reason })
      .where((eb) => eb.and({ name, role, status: 'approved' }))
      .where((eb) => eb.or([eb('not_after', '>', now), eb('latest', '=', 1)]))
      .where((eb) => eb.or([eb('revoked_at', 'is', null), eb('revoked_at', '>', now)]))
      .returning('serial')
      .execute();
    const serials = revoked.map(({ serial }) => serial!);
    if (serials.length > 0)
      await recordDecision({ db: tx, clock, actor, reason }, 'revoke', name, {
        role,
        serials,
        note: note || undefined,
      });
    return serials;
  });
}

/** Call it just before a party's next certificate is stored, in that transaction. Those for its other keys end after an overlap. */
export async function supersede(
  authority: Authority,
  { name, role, key_fingerprint }: StoredRequest,
  now: number,
): Promise<void> {
  const earlier = authority.db.updateTable('requests').where((eb) => eb.and({ name, role, status: 'approved' }));
  await earlier.set({ latest: 0 }).execute();
  const ended = await earlier
    .set({ revoked_at: now + KEY_OVERLAP_MS, revocation_reason: 'superseded' })
    .where('key_fingerprint', '!=', key_fingerprint)
    .where('revoked_at', 'is', null)
    .returning('serial')
    .execute();
  if (ended.length === 0) return;
  await recordDecision(automatically(authority, 'superseded'), 'revoke', name, {
    role,
    serials: ended.map(({ serial }) => serial),
    from: formatTime(now + KEY_OVERLAP_MS),
  });
}

export async function checkKeyIsNotRevoked(db: CaDatabase, { key_fingerprint }: StoredRequest): Promise<void> {
  const revoked = await db
    .selectFrom('requests')
    .select('serial')
    .where('key_fingerprint', '=', key_fingerprint)
    .where('revoked_at', 'is not', null)
    .executeTakeFirst();
  if (!revoked) return;
  throw new SekishoError(
    'certification-refused',
    `This key's certificate ${revoked.serial} was revoked. The applicant needs "sekisho cert request --new-key".`,
  );
}

/** Each party's last certificate. */
export function latestCertificates({ db }: Authority): Promise<StoredRequest[]> {
  return db.selectFrom('requests').selectAll().where('latest', '=', 1).orderBy('role').orderBy('name').execute();
}

export async function listCertificates(
  authority: Authority,
): Promise<{ name: string; role: string; serial: string; expiresAt: string; revokedAt: string | null }[]> {
  return (await latestCertificates(authority)).map(({ name, role, serial, not_after, revoked_at }) => ({
    name,
    role,
    serial: serial!,
    expiresAt: formatTime(not_after!),
    revokedAt: timeOrNull(revoked_at),
  }));
}
