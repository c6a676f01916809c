import type { SelectQueryBuilder } from 'kysely';
import { LIST_LIFE_MS, signRevocationList } from '../protocol/certificates/crl.js';
import { signedBars, type Standing } from '../protocol/messages/standing.js';
import { digest } from '../protocol/suites.js';
import { type Authority, issuersInUse } from './home.js';
import { barsOf } from './restores.js';
import type { CaDatabase, CaTables } from './schema.js';

/** A list's age is what tells a gateway that the CA is down, so it is signed afresh although nothing has changed. */
const SIGN_EVERY_MS = 5000;

/** A CRL in DER for each anchor in use, by its fingerprint. */
export async function revocationLists(authority: Authority): Promise<Map<string, Buffer>> {
  const now = authority.clock();
  const rows = await revokedBy(authority.db, now)
    .select(['anchor', 'serial', 'revoked_at', 'revocation_reason'])
    // RFC 5280 keeps an entry until a list has appeared after the certificate's end.
    .where('not_after', '>', now - LIST_LIFE_MS)
    .orderBy('serial')
    .execute();
  return new Map(
    issuersInUse(authority).map((issuer) => {
      const entries = rows
        .filter(({ anchor }) => anchor === issuer.anchor.fingerprint)
        .map((row) => ({ serial: row.serial!, at: row.revoked_at!, reason: row.revocation_reason! }));
      return [issuer.anchor.fingerprint, signRevocationList(issuer, entries, now)];
    }),
  );
}

/** The standing as it is served. It is signed again when it is old, or a revocation or a change of key has come. */
export class ServedStanding {
  #held: { state: string; at: number; lists: Map<string, Buffer>; body: string; tag: string } | undefined;

  async of(authority: Authority): Promise<{ lists: Map<string, Buffer>; body: string; tag: string }> {
    const at = authority.clock();
    const { count } = await revokedBy(authority.db, at)
      .select(({ fn }) => fn.countAll<number>().as('count'))
      .executeTakeFirstOrThrow();
    const state = `${count} ${authority.anchor.fingerprint}`;
    if (this.#held?.state === state && Math.abs(at - this.#held.at) < SIGN_EVERY_MS) return this.#held;
    const lists = await revocationLists(authority);
    const bars = await barsOf(authority.db, at);
    const body = JSON.stringify({
      bars:
        bars &&
        Object.fromEntries(
          issuersInUse(authority).map(({ anchor, key }) => [anchor.fingerprint, signedBars.sign(bars, key)]),
        ),
      successions: authority.successions.slice(-100),
      lists: Object.fromEntries([...lists].map(([anchor, der]) => [anchor, der.toString('base64')])),
    } satisfies Standing);
    this.#held = { state, at, lists, body, tag: digest(body) };
    return this.#held;
  }
}

function revokedBy(db: CaDatabase, now: number): SelectQueryBuilder<CaTables, 'requests', object> {
  return db.selectFrom('requests').where('revoked_at', '<=', now);
}
