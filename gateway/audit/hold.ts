import { SekishoError } from '../../protocol/errors.js';
import type { HasConfig, HasDatabase } from '../database/context.js';
import { renewEpochs } from '../database/epochs.js';
import { type Hold, readFact, writeFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';

// A gateway that was restored from a backup may have lost withdrawals, and holds data back until that is settled.

export function describeHold(name: string, hold: Hold): string {
  if (hold.state === 'restored')
    return `${name} was restored from a backup, and its CA has not yet confirmed that nothing was lost`;
  if (hold.state === 'unconfirmable')
    return `${name} and its CA were both restored from backups, so withdrawals of consent may be lost. Its admin must run "sekisho audit resume"`;
  const next =
    hold.reason === undefined
      ? 'Its admin must run "sekisho audit resume"'
      : `The CA's operator must run "sekisho ca accept-restore"`;
  return `the audit log of ${name} lacks entries that its CA countersigned at ${hold.lost.at}, so withdrawals of consent may be lost. ${next}`;
}

/** `withheld` begins the refusal: "No group's message is handed out". */
export async function checkNotOnHold({ db, config }: HasDatabase & HasConfig, withheld: string): Promise<void> {
  const hold = await readFact(db, 'hold');
  if (hold) throw new SekishoError('gateway-on-hold', `${withheld}: ${describeHold(config.name, hold)}.`);
}

export async function setHold(tx: GatewayDatabase, hold: Hold | undefined): Promise<void> {
  await writeFact(tx, 'hold', hold);
  await renewEpochs(tx);
}
