import type { Command } from 'commander';
import { archiveLog } from '../../gateway/audit/archive/move.js';
import { reindex } from '../../gateway/audit/archive/reindex.js';
import { logSize } from '../../gateway/audit/log.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { messageOf } from '../../protocol/errors.js';
import { formatTime } from '../../protocol/time.js';
import { atGateway } from '../homes.js';
import { homeOption, isoTime } from '../options.js';
import { note, say } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { entries } from './count.js';

export function addArchive(audit: Command): void {
  audit
    .command('archive')
    .description("move old, countersigned entries into files that verify offline; totals and owners' lists stay")
    .argument('<folder>')
    .addOption(homeOption('the gateway'))
    .requiredOption('--before <date>', 'move the entries from before this date or time', isoTime)
    .action((folder: string, { home, before }: { home: string; before: number }) =>
      atGateway(home, async (gateway) => {
        await countersignNow(gateway).catch((error) => note(`warning: ${messageOf(error)}`));
        const moved = await withProgress(({ step }) => archiveLog(gateway, folder, before, { onProgress: step }));
        for (const file of moved.files) note(`Wrote ${file}.`);
        say(
          moved.entries > 0
            ? `Archived ${entries(moved.entries)}.`
            : `No countersigned entry from before ${formatTime(before)} is left to archive.`,
        );
        if (moved.uncountersigned > 0)
          note(
            `warning: the CA has not countersigned ${entries(moved.uncountersigned)} of that age. Archive again when it can be reached.`,
          );
      }),
    );
}

export function addReindex(audit: Command): void {
  audit
    .command('reindex')
    .description('make the totals and the index by owner anew from the log')
    .argument('[folder]', 'where the archive files are, if they have been moved')
    .addOption(homeOption('the gateway'))
    .action((folder: string | undefined, { home }: { home: string }) =>
      atGateway(home, async (gateway) => {
        await withProgress(({ step }) => reindex(gateway, folder, { onProgress: step }));
        say(`Indexed ${entries(await logSize(gateway.db))}.`);
      }),
    );
}
