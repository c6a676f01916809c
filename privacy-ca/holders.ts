import type { Certificate, UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import type { Role } from '../protocol/certificates/profile.js';
import { partyKey, revokedError, Trust } from '../protocol/certificates/trust.js';
import { SekishoError } from '../protocol/errors.js';
import type { SignedMessage } from '../protocol/messages/signed.js';
import { formatTime } from '../protocol/time.js';
import { type Authority, issuersInUse } from './home.js';
import { barsOf } from './restores.js';

/** How far the time in a holder's signed message may be from the CA's. */
const MESSAGE_WINDOW_MS = 5 * 60_000;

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
