import type { Command } from 'commander';
import { archivedBetween, describeArchived } from '../../gateway/audit/archives.js';
import { exportLog } from '../../gateway/audit/export.js';
import { storedBetween } from '../../gateway/audit/search.js';
import { prepareExport } from '../../gateway/features/witness/countersign.js';
import { SekishoError } from '../../protocol/errors.js';
import { atGateway } from '../homes.js';
import { homeOption, isoTime } from '../options.js';
import { writeText } from '../output/files.js';
import { note } from '../output/print.js';
import { withProgress } from '../output/progress.js';

export function addExport(audit: Command): void {
  audit
    .command('export')
    .description('write the log, or a period of it, as JSON Lines, countersigned to its end if the CA can be reached')
    .argument('<file>')
    .addOption(homeOption('the gateway'))
    .option('--from <time>', 'only entries from this date or time on', isoTime)
    .option('--to <time>', 'only entries before this date or time', isoTime)
    .action((output: string, { home, from, to }: { home: string; from?: number; to?: number }) =>
      atGateway(home, async (gateway) => {
        if ((from ?? -Infinity) >= (to ?? Infinity))
          throw new SekishoError('input-invalid', '--from must be before --to. A date means its midnight in UTC.');
        const { size, shortfall, witnessed } = await prepareExport(gateway);
        const span = await storedBetween(gateway.db, size, from, to);
        const archived = await archivedBetween(gateway.db, from, to);
        const isPart = from !== undefined || to !== undefined;
        if (isPart && span.start >= span.end)
          throw new SekishoError(
            'input-invalid',
            archived
              ? `That period is archived. ${describeArchived(archived)}`
              : 'The log has no entry in that period.',
          );
        await withProgress(({ reading }) =>
          writeText(
            { output },
            exportLog(gateway, span, { isPart, witnessed, onProgress: (share) => reading('the log', share) }),
          ),
        );
        if (archived) note(`The export begins with entry ${span.start}. ${describeArchived(archived)}`);
        if (shortfall !== undefined) note(`warning: the newest entries are not countersigned: ${shortfall}`);
      }),
    );
}
