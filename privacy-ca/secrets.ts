import { randomBytes } from 'node:crypto';
import type { Anchor } from '../protocol/certificates/trust.js';
import { SekishoError } from '../protocol/errors.js';
import { encryptTo } from '../protocol/messages/encrypt.js';
import { KEY_BYTES } from '../protocol/suites.js';
import { write } from '../runtime/database/database.js';
import { beginEpoch } from './group-epochs.js';
import type { Authority } from './home.js';
import type { CaDatabase } from './schema.js';

/** A seed of the CA's, made when first needed. It is stored encrypted to the CA's own key, and so is as safe as that is. */
export async function seedOf(authority: Authority, name: 'groups' | 'credentials'): Promise<Buffer> {
  const { db, anchor, key } = authority;
  const stored = (on: CaDatabase): Promise<{ anchor: string; sealed: string }[]> =>
    on.selectFrom('secrets').select(['anchor', 'sealed']).where('name', '=', name).execute();
  if ((await stored(db)).length === 0) {
    const sealed = await encryptTo(anchor.x509.publicKey, randomBytes(KEY_BYTES).toString('base64url'));
    await write(db, async (tx) => {
      if ((await stored(tx)).length === 0)
        await tx.insertInto('secrets').values({ name, anchor: anchor.fingerprint, sealed }).execute();
    });
  }
  const row = (await stored(db)).find((one) => one.anchor === anchor.fingerprint);
  if (!row) throw new SekishoError('overloaded', 'The CA is changing its key. Try again shortly.');
  return Buffer.from(await key.decrypt(row.sealed), 'base64url');
}

/** Stores each seed for the next key too. `authority.db` is the transaction of the change of key. */
export async function handOverSeeds({ db, anchor, key }: Authority, next: Anchor): Promise<void> {
  for (const { name, sealed } of await db
    .selectFrom('secrets')
    .selectAll()
    .where('anchor', '=', anchor.fingerprint)
    .execute())
    await db
      .insertInto('secrets')
      .values({
        name,
        anchor: next.fingerprint,
        sealed: await encryptTo(next.x509.publicKey, await key.decrypt(sealed)),
      })
      .execute();
}

/** Once the change has been made. With `all`, the next seeds are new ones. */
export async function dropOldSeeds({ db, anchor, clock }: Authority, all: boolean): Promise<void> {
  await write(db, async (tx) => {
    await tx
      .deleteFrom('secrets')
      .where('anchor', '!=', all ? '' : anchor.fingerprint)
      .execute();
    await beginEpoch(tx, clock());
  });
}
