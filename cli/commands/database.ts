import type { Command } from 'commander';
import { HOME_FILES } from '../../home/files.js';
import { moveToPostgres } from '../databases.js';
import { homeOption } from '../options.js';
import { count, say } from '../output/print.js';
import { withProgress } from '../output/progress.js';

export function register(program: Command): void {
  program
    .command('database')
    .description("a party's database")
    .command('move')
    .description("copy a stopped party's SQLite database into an empty PostgreSQL one, and use that from now on")
    .argument('[url]', 'postgres://… (default: "database" in config.yaml)')
    .addOption(homeOption('the gateway, platform or CA'))
    .action(async (url: string | undefined, { home }: { home: string }) => {
      const rows = await withProgress((progress) =>
        moveToPostgres(home, url, (done) => progress.update(`${count(done, 'row')} copied`)),
      );
      say(
        `Moved ${count(rows, 'row')} to PostgreSQL. Delete ${HOME_FILES.database}.moved once the party runs: no erasure reaches it.`,
      );
    });
}
