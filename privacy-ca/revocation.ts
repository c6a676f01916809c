import type { Certificate, UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import type { RevocationReason } from '../protocol/certificates/crl.js';
import type { Role } from '../protocol/certificates/profile.js';
import { partyKey, revokedError, Trust } from '../protocol/certificates/trust.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { suggest } from '../protocol/input/suggest.js';
import { SignedMessage } from '../protocol/messages/signed.js';
import { formatTime, timeOrNull } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { type Authority, issuersInUse } from './home.js';
import type { StoredRequest } from './requests.js';
import { barsOf } from './restores.js';
import type { CaDatabase } from './schema.js';

/** How long a certificate outlasts the one that gives its holder a new key. */
const KEY_OVERLAP_MS = 86_400_000;
/** How far the time in a holder's signed message may be from the CA's. */
const MESSAGE_WINDOW_MS = 5 * 60_000;

/** Revokes every live certificate of a party. Returns their serial numbers, which are none if that was done before. */
export function revoke(
  { db, clock }: Authority,
  name: string,
  role: string,
  reason: RevocationReason,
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
    return revoked.map(({ serial }) => serial!);
  });
}

/** Call it just before a party's next certificate is stored. Those for its other keys end after an overlap. */
export async function supersede(
  tx: CaDatabase,
  { name, role, key_fingerprint }: StoredRequest,
  now: number,
): Promise<void> {
  const earlier = tx.updateTable('requests').where((eb) => eb.and({ name, role, status: 'approved' }));
  await earlier.set({ latest: 0 }).execute();
  await earlier
    .set({ revoked_at: now + KEY_OVERLAP_MS, revocation_reason: 'superseded' })
    .where('key_fingerprint', '!=', key_fingerprint)
    .where('revoked_at', 'is', null)
    .execute();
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

/** The claims of a recent message from one of this CA's own parties, whose certificate is live. */
export async function fromHolder<T extends { at: string }>(
  authority: Authority,
  message: SignedMessage<T>,
  jws: string,
  role?: Role,
): Promise<{ holder: Certificate; claims: T }> {
  const holder = await ownHolder(authority, message.signerOf(jws), role);
  return { holder, claims: recent(message.verify(jws, holder.publicKey), authority.clock()) };
}

export async function ownHolder(
  authority: Authority,
  presented: UnverifiedCertificate,
  role?: Role,
): Promise<Certificate> {
  const now = authority.clock();
  const trust = new Trust(
    issuersInUse(authority).map(({ anchor }) => anchor),
    `The CA of ${authority.config.country}`,
  );
  const holder = trust.verify(presented, { role: role ?? presented.claims().role }, now);
  const row = await authority.db
    .selectFrom('requests')
    .select('revoked_at')
    .where('serial', '=', holder.serial)
    .executeTakeFirst();
  if ((row?.revoked_at ?? Infinity) <= now) throw revokedError(holder, row!.revoked_at!);
  const bars = row ? undefined : await barsOf(authority.db, now);
  if (bars?.parties.some((party) => partyKey(party) === partyKey(holder)))
    throw revokedError(holder, Date.parse(bars.issuedBefore));
  return holder;
}

export function recent<T extends { at: string }>(claims: T, now: number): T {
  if (Math.abs(now - Date.parse(claims.at)) <= MESSAGE_WINDOW_MS) return claims;
  throw new SekishoError(
    'timestamp-stale',
    `The message is stamped ${claims.at}, and the CA's clock says ${formatTime(now)}. Check both clocks.`,
  );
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
