import type { Command } from 'commander';
import { atConsole, readAs } from '../console-access.js';
import { homeOption } from '../options.js';
import { say } from '../output/print.js';

export function register(program: Command): void {
  program
    .command('logout')
    .description("end a role's sessions and unused links in the console")
    .addOption(homeOption('the gateway or CA'))
    .requiredOption('--as <role>', 'admin, regulator or owner:ID')
    .action(({ home, as }: { home: string; as: string }) =>
      atConsole(home, async (opened) => {
        const { role, owner } = readAs(as, opened);
        const ended = await opened.credentials.end(role, owner);
        await opened.record('end-sessions', { role });
        say(`Sessions and links ended: ${ended}.`);
      }),
    );
}
