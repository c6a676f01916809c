import { sql } from 'kysely';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { Credentials } from '../../../runtime/console/credentials.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf, untyped } from '../../../runtime/database/engine.js';
import type { GatewayHome } from '../../app/home.js';
import { recordAction } from '../../audit/log.js';
import { type Recipient, recipientsOf } from '../../audit/owner-proofs.js';
import { renewEpochs } from '../../database/epochs.js';
import { loadsWithOwners } from '../../sources/files/loaded-table.js';
import { forgetDevices } from '../devices/registry.js';
import { dropMessages } from '../groups/messages.js';

/**
 * Deletes an owner's rows, attributes and decisions, and bars the id for good. Only the pseudonym stays, in that bar and
 * in the log, which therefore still verifies. Returns who has received the owner's rows.
 */
export async function eraseOwner(gateway: GatewayHome, owner: string): Promise<Recipient[]> {
  const { db, clock } = gateway;
  const pseudonym = (await gateway.pseudonyms()).of(owner);
  await write(db, async (tx) => {
    await tx
      .insertInto('erased')
      .values({ pseudonym, at: clock() })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    for (const { table } of await loadsWithOwners(tx)) {
      const { numAffectedRows } =
        await sql`delete from ${sql.table(table.table)} where ${sql.ref(table.column(OWNER_FIELD))} = ${owner}`.execute(
          tx,
        );
      if (numAffectedRows) await engineOf(tx).forgetSamples(untyped(tx), table.table);
    }
    await forgetDevices({ ...gateway, db: tx }, owner);
    // Nobody can look inside them, and a stream of rows may hold this owner's.
    await dropMessages(
      tx,
      Number.MAX_SAFE_INTEGER,
      Object.values(gateway.config.streams ?? {}).flatMap(({ data, window }) =>
        window === undefined && OWNER_FIELD in gateway.config.model[data]! ? data : [],
      ),
    );
    for (const table of ['consent', 'profiles', 'owner_keys'] as const)
      await tx.deleteFrom(table).where('owner', '=', owner).execute();
    await tx.deleteFrom('last_sent').where('pseudonym', '=', pseudonym).execute();
    // The method of an owner's own decision is free text, and may name them.
    const events = tx.selectFrom('consent_records').select('event').where('owner', '=', owner);
    await tx.deleteFrom('consent_events').where('id', 'in', events).where('origin', 'in', ['owner', 'clock']).execute();
    await tx.deleteFrom('consent_records').where('owner', '=', owner).execute();
    await new Credentials(tx, clock).end('owner', owner);
    await renewEpochs(tx);
    await recordAction(gateway, tx, 'erase-owner', {}, pseudonym);
  });
  await engineOf(db).scrub(untyped(db));
  return recipientsOf(db, pseudonym);
}
