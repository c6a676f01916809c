import type { Command } from 'commander';
import { recordAction } from '../../gateway/audit/log.js';
import { roleOf } from '../../home/config.js';
import { backUp } from '../../runtime/backup.js';
import { snapshotterOf } from '../databases.js';
import { atGateway } from '../homes.js';
import { homeOption } from '../options.js';
import { say } from '../output/print.js';

export function register(program: Command): void {
  program
    .command('backup')
    .description('copy a home, keys included, into a new folder; the party may keep running')
    .argument('<folder>')
    .addOption(homeOption('the party'))
    .action(async (folder: string, { home }: { home: string }) => {
      // First, so that a backup of a gateway at rest lacks no entry.
      if (roleOf(home) === 'gateway') await atGateway(home, (gateway) => recordAction(gateway, gateway.db, 'backup'));
      await backUp(home, folder, Date.now(), snapshotterOf(home));
      say(`Backed up ${home} to ${folder}. It holds the party's keys, so guard it as you do the home.`);
    });
}
