import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { makeLink } from '../console-access.js';
import { tour } from '../demo-tour.js';
import { Processes } from '../federation/processes.js';
import { note, say } from '../output/print.js';
import { streams } from '../output/streams.js';
import { table } from '../output/table.js';
import { stopRequested } from '../signals.js';
import { init } from './init.js';

const EXAMPLE = fileURLToPath(new URL('../../../examples/uk-japan/federation.yaml', import.meta.url));

const LINKS = [
  ["London's admin", 'gateways/london', 'admin'],
  ["the UK's regulator", 'cas/GB', 'regulator'],
  ['an owner', 'gateways/london', 'owner:gen-002'],
  ["Japan's CA", 'cas/JP', 'admin'],
] as const;

export function register(program: Command): void {
  program
    .command('demo')
    .description(
      'bring up a small federation on generated data, show it at work, and remove it; on a terminal, at Ctrl-C',
    )
    .action(async () => {
      const state = mkdtempSync(join(tmpdir(), 'sekisho-demo-'));
      const processes = new Processes(note);
      const show = async (): Promise<void> => {
        say('A Japanese application reads UK health data. All data and people here are generated.');
        await processes.start(await init(EXAMPLE, state, true));
        await tour(state);
        const links = [];
        for (const [label, home, as] of LINKS) links.push([label, await makeLink(join(state, home), as)]);
        say(`\n6. The console. Each link works once, within 15 minutes\n${table(links).replace(/^/gm, '   ')}`);
        if (!streams().stdout.isTTY)
          return say('\nThis is no terminal, so the demo stops here, and the links with it.');
        say(`\nIt runs until Ctrl-C. For a new link:  npx sekisho login --as admin --home ${join(state, LINKS[0][1])}`);
        await processes.allEnded();
      };
      try {
        await Promise.race([show(), stopRequested()]);
      } finally {
        await processes.stop();
        rmSync(state, { recursive: true, force: true });
      }
    });
}
