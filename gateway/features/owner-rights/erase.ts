import { messageOf, SekishoError } from '../../../protocol/errors.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { Credentials } from '../../../runtime/console/credentials.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf, untyped } from '../../../runtime/database/engine.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { type Recipient, recipientsOf } from '../../audit/recipients.js';
import { eraseConsent } from '../../consent/erased.js';
import type { HasConfig } from '../../database/context.js';
import { deleteFormerIds } from '../../database/former-ids.js';
import { deleteLoadedRows } from '../../sources/files/loaded-table.js';
import { forgetDevices } from '../devices/registry.js';
import { dropMessages } from '../groups/messages.js';
import type { StreamSettings } from '../groups/settings.js';
import { deleteOwnerKeys } from '../personal/owner-keys.js';
import { deleteProfiles } from '../personal/profiles.js';
import { deleteLastSent } from '../subscriptions/last-sent.js';
import { ownerInLog, type PseudonymsContext } from './pseudonyms.js';

/**
 * Deletes an owner's rows, attributes and decisions, and bars the id for good. Only the pseudonym stays, in that bar and
 * in the log, which therefore still verifies. No live source is touched, or need be up. Returns who has received the owner's rows.
 * `written` are the spellings of the id that live sources are known to have.
 */
export async function eraseOwner(
  gateway: AuditContext & PseudonymsContext & HasConfig<StreamSettings>,
  owner: string,
  written?: readonly string[],
): Promise<Recipient[]> {
  const { db, clock } = gateway;
  const inLog = await ownerInLog(gateway, owner, written);
  const { pseudonym } = inLog;
  await write(db, async (tx) => {
    await eraseConsent(tx, owner, pseudonym, clock());
    await deleteLoadedRows(tx, owner);
    await forgetDevices({ ...gateway, db: tx }, owner);
    // Nobody can look inside them, and a stream of rows may hold this owner's.
    await dropMessages(
      tx,
      Number.MAX_SAFE_INTEGER,
      Object.values(gateway.config.streams ?? {}).flatMap(({ data, window }) =>
        window === undefined && OWNER_FIELD in gateway.config.model[data]! ? data : [],
      ),
    );
    await deleteProfiles(tx, owner);
    await deleteOwnerKeys(tx, owner);
    for (const one of [pseudonym, ...inLog.former]) await deleteLastSent(tx, { pseudonym: one });
    await new Credentials(tx, clock).end('owner', owner);
    await deleteFormerIds(tx, owner);

    await recordAction(gateway, tx, 'erase-owner', {}, pseudonym);
  });
  await engineOf(db).scrub(untyped(db));
  return recipientsOf(db, inLog).catch((cause: unknown) => {
    throw new SekishoError(
      'partial-result',
      `The owner has been erased, but who received their data cannot be told now. ${messageOf(cause)}`,
      { cause },
    );
  });
}
