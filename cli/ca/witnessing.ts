import type { Command } from 'commander';
import { acceptRestart, witnessedLog, witnessedLogs } from '../../privacy-ca/witness.js';
import { atCa } from '../homes.js';
import { formatOption } from '../options.js';
import { say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';
import { decideAtCa, type Reasoned, reasonOption } from './log.js';

export function addWitnessing(subcommand: (name: string, description: string) => Command): void {
  subcommand('logs', "say how far each gateway's audit log is countersigned")
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const logs = await atCa(home, witnessedLogs);
      if (format === 'json') return sayJson(logs);
      const rows = logs.map(({ gateway, size, at, breaks, offer }) => [
        gateway,
        size,
        at,
        breaks.length,
        offer && `asks to go on from a restored log: ${offer.reason}`,
      ]);
      say(table([['gateway', 'entries', 'countersigned', 'breaks', ''], ...rows]));
    });

  subcommand('checkpoint', 'print the last countersignature of a log, for "audit verify --checkpoint"')
    .argument('<gateway>')
    .action(async (gateway: string, { home }: { home: string }) => {
      say((await atCa(home, (authority) => witnessedLog(authority, gateway))).signed);
    });

  subcommand(
    'accept-restore',
    'let a gateway go on from a log that lacks countersigned entries; the break stays on record',
  )
    .argument('<gateway>')
    .addOption(reasonOption())
    .action(async (gateway: string, options: Reasoned) => {
      const lost = await decideAtCa(options, (authority) => acceptRestart(authority, gateway));
      say(
        `Accepted. Every later countersignature of ${gateway} names the log that was lost (size ${lost.size}, ${lost.at}).`,
      );
    });
}
