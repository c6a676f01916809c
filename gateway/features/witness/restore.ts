import { SekishoError } from '../../../protocol/errors.js';
import { REASON_LENGTH } from '../../../protocol/messages/checkpoint.js';
import { write } from '../../../runtime/database/database.js';
import { setHold } from '../../audit/hold.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { type Hold, readFact } from '../../database/facts.js';
import { forgetGrants } from '../../grants/revoke.js';
import { deleteLastSent } from '../subscriptions/last-sent.js';
import { countersignNow, type WitnessContext } from './countersign.js';

/** Makes a restored database safe to serve: no old grant lives, and no privacy data leaves until the CA has been asked. */
export function markRestored(gateway: AuditContext, backupMadeAt: string): Promise<void> {
  return write(gateway.db, async (tx) => {
    if (!(await readFact(tx, 'hold'))) await setHold(tx, { state: 'restored', backupMadeAt });
    await forgetGrants(tx);
    // Subscribers may have been sent something else since.
    await deleteLastSent(tx, {});
    await recordAction(gateway, tx, 'restore', { backupMadeAt });
  });
}

/** The admin's word that what was lost has been dealt with. The CA's operator must still accept the break in the log. */
export async function resume(gateway: WitnessContext, reason: string): Promise<Hold | undefined> {
  const { db, config } = gateway;
  if (reason.trim() === '' || reason.length > REASON_LENGTH)
    throw new SekishoError('input-invalid', `Give a reason of up to ${REASON_LENGTH} characters.`);
  if (!(await countersignNow(gateway))) return undefined;
  await write(db, async (tx) => {
    const hold = await readFact(tx, 'hold');
    if (hold?.state === 'restored')
      throw new SekishoError(
        'input-invalid',
        `Serve ${config.name} first, while its CA runs, to learn whether anything was lost.`,
      );
    await setHold(tx, hold?.state === 'behind' ? { ...hold, reason } : undefined);
    await recordAction(gateway, tx, 'resume', { reason, ...(hold?.state === 'behind' && { lost: hold.lost }) });
  });
  return countersignNow(gateway);
}
