import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { tour } from '../demo-tour.js';
import { Processes } from '../federation/processes.js';
import { note, say } from '../output/print.js';
import { stopRequested } from '../signals.js';
import { init } from './init.js';

const EXAMPLE = fileURLToPath(new URL('../../../examples/uk-japan/federation.yaml', import.meta.url));

export function register(program: Command): void {
  program
    .command('demo')
    .description('bring up a small federation on generated data, show it at work, and remove it')
    .action(async () => {
      const state = mkdtempSync(join(tmpdir(), 'sekisho-demo-'));
      const processes = new Processes(note);
      const show = async (): Promise<void> => {
        say('A Japanese application reads UK health data. All data and people here are generated.');
        await processes.start(await init(EXAMPLE, state));
        await tour(state);
        say(`\nTo keep it running:  sekisho up ${EXAMPLE} --state demo`);
      };
      try {
        await Promise.race([show(), stopRequested()]);
      } finally {
        await processes.stop();
        rmSync(state, { recursive: true, force: true });
      }
    });
}
