import { SekishoError } from '../../protocol/errors.js';
import type { GatewayHome } from '../app/home.js';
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

/** An old database has old grants, some revoked since, and lacks the nonces that were used under them. */
export async function forgetGrants(tx: GatewayDatabase): Promise<void> {
  await tx.deleteFrom('delegations').execute();
  await tx.deleteFrom('grant_data').execute();
  await tx.deleteFrom('grants').execute();
  await tx.deleteFrom('keys').where('keep_until', 'is not', null).execute();
  await renewEpochs(tx);
}

/** Where some of the log is or may be lost, so may be the revocation of any of these. */
export async function forgetRevocable(tx: GatewayDatabase, now: number): Promise<void> {
  await forgetGrants(tx);
  for (const table of ['api_keys', 'owner_keys', 'credentials'] as const) await tx.deleteFrom(table).execute();
  // Nothing else records what an owner stopped sharing of a single attribute.
  await writeFact(tx, 'sharesSince', now);
}

/** `withheld` begins the refusal: "No group's message is handed out". */
export async function checkNotOnHold(
  { db, config }: Pick<GatewayHome, 'db' | 'config'>,
  withheld: string,
): Promise<void> {
  const hold = await readFact(db, 'hold');
  if (hold) throw new SekishoError('gateway-on-hold', `${withheld}: ${describeHold(config.name, hold)}.`);
}

export async function setHold(tx: GatewayDatabase, hold: Hold | undefined): Promise<void> {
  await writeFact(tx, 'hold', hold);
  await renewEpochs(tx);
}
