import { type Command, InvalidArgumentError } from 'commander';
import { usageOf } from '../../gateway/audit/reports.js';
import { readFact } from '../../gateway/database/facts.js';
import type { Value } from '../../protocol/model.js';
import { atGateway } from '../homes.js';
import { homeOption } from '../options.js';
import { type Destination, destinationOptions, formatOf, writeGrid, writeText } from '../output/files.js';
import { note } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { table } from '../output/table.js';

const FORMATS = ['table', 'csv', 'json'];

export function register(program: Command): void {
  destinationOptions(program.command('usage'), FORMATS)
    .description('tokens, pages, rows, owners and refusals by application, data ID and month, from the audit log')
    .addOption(homeOption('the gateway'))
    .option('--month <yyyy-mm>', 'only this month, in UTC', month)
    .action(async (options: Destination & { home: string; month?: string }) => {
      const format = formatOf(options, FORMATS);
      const all = await atGateway(options.home, async ({ db }) => {
        const fault = (await readFact(db, 'checked'))?.fault;
        if (fault) note(`warning: these figures may be wrong, as the log was altered. ${fault.reason}`);
        return withProgress(({ reading }) => usageOf(db, (share) => reading('the log', share)));
      });
      const usage = all.filter((row) => row.month === (options.month ?? row.month));
      const grid = [
        [
          'month',
          'application',
          'country',
          'data',
          'tokens',
          'pages',
          'rows',
          'refusals',
          'delivered',
          'fromCache',
          'prefetched',
          'aggregated',
          'owners',
          'prefetchedOwners',
        ],
        ...usage.map((row) => Object.values(row) as Value[]),
      ];
      if (format === 'csv') return writeGrid(options, [grid]);
      return writeText(options, [`${format === 'json' ? JSON.stringify(usage, null, 2) : table(grid)}\n`]);
    });
}

function month(text: string): string {
  if (!/^\d{4}-(?:0[1-9]|1[0-2])$/.test(text)) throw new InvalidArgumentError('Write a month as 2027-01.');
  return text;
}
