import { isDeepStrictEqual } from 'node:util';
import { keyFingerprint } from '../protocol/certificates/keys.js';
import { readSigningRequest } from '../protocol/certificates/signing-request.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { renewalRequest, type RequestState } from '../protocol/messages/enrolment.js';
import { write } from '../runtime/database/database.js';
import { fromHolder } from './holders.js';
import type { Authority } from './home.js';
import { certifier, certifyAtOnce, requestOf, stateOf } from './requests.js';
import { lastRestore } from './restores.js';

/** Gives the holder of a live certificate a later one, for what that one and today's certify table both allow. */
export function renew(opened: Authority, jws: string): Promise<RequestState> {
  const refuse = (reason: string): SekishoError =>
    new SekishoError('certification-refused', `${reason} Ask the CA's operator, with "sekisho cert request".`);
  return write(opened.db, async (db) => {
    const authority = { ...opened, db };
    const { holder, claims } = await fromHolder(authority, renewalRequest, jws);
    if (!authority.config.renewal) throw refuse('This CA does not renew certificates by itself.');
    if ((await lastRestore(db))?.resumed === 0)
      throw refuse('This CA was restored from a backup, and renews nothing until "sekisho ca resume".');
    const { name, publicKey } = await readSigningRequest(claims.csr);
    const fingerprint = keyFingerprint(publicKey);
    const latest = await db
      .selectFrom('requests')
      .selectAll()
      .where((eb) => eb.and({ name: holder.name, role: holder.role, latest: 1 }))
      .executeTakeFirst();
    if (!latest || name !== holder.name) throw refuse(`This CA has no record of a certificate for ${quote(name)}.`);
    const sameKey = latest.key_fingerprint === fingerprint;
    if (latest.serial !== holder.serial) {
      // The answer to an earlier request was lost, or another copy of the home asked first.
      if (sameKey && latest.revoked_at === null) return stateOf(latest);
      throw refuse(`The last certificate of ${holder.label} that this CA knows is another, for another key.`);
    }

    const request = { ...requestOf(latest), csr: claims.csr, wants: holder.profile.data };
    const { notAfter, data } = (await certifier(authority))(request);
    const gainsNothing =
      Math.min(notAfter, authority.anchor.notAfter) < holder.notAfter + 1000 &&
      isDeepStrictEqual(data, holder.profile.data);
    if (gainsNothing && sameKey && latest.anchor === authority.anchor.fingerprint) return stateOf(latest);
    return certifyAtOnce(authority, name, request, `Its holder asked to renew ${holder.serial}.`);
  });
}
