import { type Command, Option } from 'commander';
import type { Authority } from '../../privacy-ca/home.js';
import { readDecisions } from '../../privacy-ca/log.js';
import type { CaLogItem } from '../../protocol/console/ca-routes.js';
import { failCheck } from '../checking.js';
import { atCa } from '../homes.js';
import { formatOption } from '../options.js';
import { note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

export interface Reasoned {
  home: string;
  reason?: string;
}

export function reasonOption(): Option {
  return new Option('--reason <text>', "why, for the CA's log");
}

/** Opens a CA for a change, which its log gives this reason for. */
export function decideAtCa<T>({ home, reason }: Reasoned, work: (authority: Authority) => Promise<T>): Promise<T> {
  return atCa(home, (authority) => work({ ...authority, reason }));
}

export function addLog(subcommand: (name: string, description: string) => Command): void {
  subcommand('log', 'list what this CA has decided, by whom and why; exits 1 if an entry was changed or removed')
    .option('--head <hash>', 'a hash that was printed earlier, which the log must still hold')
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format, head }: { home: string; format: string; head?: string }) => {
      const items: CaLogItem[] = [];
      await atCa(home, async ({ db }) => {
        for await (const item of readDecisions(db)) items.push(item);
      });
      if (format === 'json') sayJson(items);
      else say(table([['entry', 'when', 'who', 'what', 'subject', 'why'], ...items.map(rowOf)]));

      const faults = items.flatMap(({ index, fault }) => (fault ? describeFault(index, fault) : []));
      if (head !== undefined && !items.some(({ hash }) => hash === head.toLowerCase()))
        faults.push('No entry has the hash given with --head. The log was cut short, rewritten or restored since.');
      for (const fault of faults) failCheck("The CA's log", new Error(fault));
      if (faults.length === 0 && items.length > 0)
        note(`Each entry follows from the one before. Keep the last hash for --head: ${items.at(-1)!.hash}`);
    });
}

function rowOf({
  index,
  at = '',
  by = '',
  action = '',
  subject = '',
  reason,
  details,
}: CaLogItem): (string | number)[] {
  return [
    index,
    at,
    by,
    action,
    subject,
    [reason, details?.['note']].filter((text) => typeof text === 'string').join(': '),
  ];
}

function describeFault(index: number, fault: NonNullable<CaLogItem['fault']>): string {
  return fault === 'gap' ? `Entries are missing before entry ${index}.` : `Entry ${index} has been changed.`;
}
