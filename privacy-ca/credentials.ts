import { bbsKeysOf, signBbs } from '../pairings/bbs.js';
import { ATTRIBUTES_SCHEMA, issuerKey, signedParts, SLOTS, type WalletFile } from '../protocol/credentials/messages.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { Schema } from '../protocol/input/schema.js';
import { suggest } from '../protocol/input/suggest.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { type Authority, issuersInUse } from './home.js';
import { recordDecision } from './log.js';
import { seedOf } from './secrets.js';

const attributesSchema = new Schema<Record<string, string>>('list of attributes', {
  ...ATTRIBUTES_SCHEMA,
  minProperties: 1,
});

/** A person's credential over attributes that the operator has checked. The CA keeps their names, and nothing of the person. */
export async function issueCredential(authority: Authority, given: Record<string, string>): Promise<WalletFile> {
  const { db, config, anchor, key, clock } = authority;
  const attributes = attributesSchema.check(given, 'input-invalid');
  const keys = await bbsKeysOf(await seedOf(authority, 'credentials'));
  const { issuer, slots } = await write(db, async (tx) => {
    const known = await tx.selectFrom('credential_slots').selectAll().execute();
    for (const name of Object.keys(attributes).filter((one) => !known.some((row) => row.name === one))) {
      if (known.length === SLOTS)
        throw new SekishoError(
          'input-invalid',
          `A CA has ${SLOTS} names of attributes at most, so ${quote(name)} cannot be added. ${suggest(
            name,
            known.map((row) => row.name),
          )}`,
        );
      known.push(
        await tx
          .insertInto('credential_slots')
          .values({ name, slot: known.length })
          .returningAll()
          .executeTakeFirstOrThrow(),
      );
    }
    const signed = issuerKey.sign(
      {
        country: config.country,
        anchor: anchor.fingerprint,
        publicKey: Buffer.from(keys.publicKey).toString('base64url'),
      },
      key,
    );
    await tx
      .insertInto('credential_issuers')
      .values({ anchor: anchor.fingerprint, signed })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    await recordDecision({ ...authority, db: tx }, 'issue-credential', '', { attributes: Object.keys(attributes) });
    const first = await tx
      .selectFrom('credential_issuers')
      .select('signed')
      .where('anchor', '=', anchor.fingerprint)
      .executeTakeFirstOrThrow();
    return {
      issuer: first.signed,
      slots: Object.fromEntries(
        known.filter(({ name }) => Object.hasOwn(attributes, name)).map(({ name, slot }) => [name, slot]),
      ),
    };
  });
  const claims = { issuer, until: formatTime(endOfNextQuarter(clock())), attributes, slots };
  const signature = Buffer.from(await signBbs({ ...signedParts(claims), ...keys })).toString('base64url');
  return {
    format: 'sekisho-wallet/1',
    ...claims,
    signature,
    anchor: issuersInUse(authority)
      .map((one) => one.anchor.pem)
      .join(''),
    rules: [],
  };
}

/** All credentials of one quarter end together, so the date tells little of the holder. */
function endOfNextQuarter(now: number): number {
  const date = new Date(now);
  return Date.UTC(date.getUTCFullYear(), 3 * Math.floor(date.getUTCMonth() / 3) + 6);
}
