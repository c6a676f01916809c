import type { Command } from 'commander';
import { makeLink } from '../console-access.js';
import { homeOption } from '../options.js';
import { say } from '../output/print.js';

export function register(program: Command): void {
  program
    .command('login')
    .description('print a link to the console that works once, within 15 minutes')
    .addOption(homeOption('the gateway or CA'))
    .requiredOption('--as <role>', 'admin, regulator or owner:ID')
    .option('--name <name>', 'who it is for, as the log and the history will say')
    .action(async ({ home, as, name }: { home: string; as: string; name?: string }) =>
      say(await makeLink(home, as, name)),
    );
}
