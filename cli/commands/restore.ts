import type { Command } from 'commander';
import { markRestored } from '../../gateway/features/witness/restore.js';
import { roleOf } from '../../home/config.js';
import { markCaRestored } from '../../privacy-ca/restores.js';
import { restore } from '../../runtime/backup.js';
import { setDatabase } from '../databases.js';
import { atCa, atGateway } from '../homes.js';
import { note, say } from '../output/print.js';

export function register(program: Command): void {
  program
    .command('restore')
    .description('make a home from a backup')
    .argument('<folder>', 'the backup')
    .requiredOption('--home <folder>', 'the home to make; it must not exist, or be empty')
    .action(async (folder: string, { home }: { home: string }) => {
      let wasOnPostgres = false;
      const madeAt = await restore(folder, home, async (draft, at) => {
        // The database that the backup names may still be the live one.
        wasOnPostgres = setDatabase(draft, undefined);
        if (roleOf(draft) === 'gateway') await atGateway(draft, (gateway) => markRestored(gateway, at));
        if (roleOf(draft) === 'ca') await atCa(draft, (ca) => markCaRestored(ca, at));
      });
      say(`Restored ${home} as it was at ${madeAt}.`);
      if (wasOnPostgres) note('It is on SQLite now. "sekisho database move" takes it to an empty PostgreSQL database.');
      const role = roleOf(home);
      if (role === 'gateway')
        note(
          'It releases no privacy data until its CA confirms that nothing was lost. Serve it, and see "sekisho audit status".',
        );
      if (role === 'ca')
        note(
          'Revoke again what was revoked since then, load again the policy that was published since, and run "sekisho ca resume".',
        );
    });
}
