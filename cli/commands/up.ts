import type { Command } from 'commander';
import { SekishoError } from '../../protocol/errors.js';
import { Processes } from '../federation/processes.js';
import { note, say } from '../output/print.js';
import { table } from '../output/table.js';
import { stopRequested } from '../signals.js';
import { federationCommand, init, PARTY_COLUMNS, partyRow } from './init.js';

export function register(program: Command): void {
  federationCommand(program, 'up')
    .description('init, then serve every party in a process of its own; prints "ready" when all serve')
    .action(async (file: string, { state }: { state: string }) => {
      const parties = await init(file, state);
      const processes = new Processes(note);
      const stopping = stopRequested();
      try {
        if (!(await Promise.race([processes.start(parties).then(() => true), stopping]))) return;
        note(
          table([
            [...PARTY_COLUMNS, 'pid'],
            ...parties.map((party) => [...partyRow(party), processes.pidOf(party) ?? null]),
          ]),
        );
        say('ready');
        if (await Promise.race([stopping, processes.allEnded().then(() => true)])) {
          throw new SekishoError('peer-unreachable', 'Every party has stopped.');
        }
      } finally {
        await processes.stop();
      }
    });
}
