import type { Command } from 'commander';
import { archivedBetween, describeArchived } from '../../gateway/audit/archives.js';
import { lastCountersignature } from '../../gateway/audit/countersignatures.js';
import { checkNotOnHold } from '../../gateway/audit/hold.js';
import { logSize } from '../../gateway/audit/log.js';
import { readFact } from '../../gateway/database/facts.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { resume } from '../../gateway/features/witness/restore.js';
import { messageOf } from '../../protocol/errors.js';
import { countersignature } from '../../protocol/messages/checkpoint.js';
import { failCheck } from '../checking.js';
import { atGateway } from '../homes.js';
import { homeOption } from '../options.js';
import { note, say } from '../output/print.js';
import { entries } from './count.js';

export function addStatus(audit: Command): void {
  audit
    .command('status')
    .description(
      'say how far the log is countersigned, checked and archived; exits 1 if it was altered, and 3 while the gateway is on hold',
    )
    .addOption(homeOption('the gateway'))
    .action(({ home }: { home: string }) =>
      atGateway(home, async (gateway) => {
        const { db } = gateway;
        await countersignNow(gateway).catch((error) => note(`warning: ${messageOf(error)}`));
        const last = await lastCountersignature(db);
        const when = last ? `, last at ${countersignature.unverifiedClaims(last.signed).at}` : '';
        say(`The log has ${entries(await logSize(db))}. The CA has countersigned ${entries(last?.size ?? 0)}${when}.`);
        const [archived, checked] = [await archivedBetween(db), await readFact(db, 'checked')];
        if (archived) say(`Archived: ${entries(archived.entries)}. ${describeArchived(archived)}`);
        if (!checked) say('The running gateway has not yet finished a check of the stored entries.');
        else if (!checked.fault)
          say(`The gateway checked ${entries(checked.entries)} by ${checked.at}, and found no fault.`);
        const onHold = checkNotOnHold(gateway, 'No privacy data is released');
        if (!checked?.fault) return onHold;
        await onHold.catch((error) => note(messageOf(error)));
        failCheck(`The check of ${checked.at} found a fault`, checked.fault.reason);
      }),
    );
}

export function addResume(audit: Command): void {
  audit
    .command('resume')
    .description(
      'after a restore that lost entries: state that the lost withdrawals, erasures and loads have been made again',
    )
    .addOption(homeOption('the gateway'))
    .requiredOption('--reason <text>', 'what happened and what was done; it stays in every later export')
    .action(({ home, reason }: { home: string; reason: string }) =>
      atGateway(home, async (gateway) => {
        if (await resume(gateway, reason))
          say(
            `Asked. Privacy data flows again once the CA's operator runs: sekisho ca accept-restore ${gateway.config.name}`,
          );
        else say('The gateway is no longer on hold.');
      }),
    );
}
