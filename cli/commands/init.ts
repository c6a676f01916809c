import { relative } from 'node:path';
import type { Command } from 'commander';
import type { Value } from '../../protocol/model.js';
import { initFederation } from '../federation/init.js';
import type { Party } from '../federation/layout.js';
import { note, say } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { table } from '../output/table.js';

export function register(program: Command): void {
  federationCommand(program, 'init')
    .description("make every party's home from a federation file; run again, it applies changes")
    .action(async (file: string, { state }: { state: string }) => {
      say(table([PARTY_COLUMNS, ...(await init(file, state)).map(partyRow)]));
    });
}

export function federationCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .argument('<federation>', 'the federation file')
    .requiredOption('--state <folder>', 'where the homes are');
}

export function init(file: string, state: string, plainConsoles = false): Promise<Party[]> {
  return withProgress(({ reading }) =>
    initFederation(file, state, { clock: Date.now, note, onProgress: reading, plainConsoles }),
  );
}

export const PARTY_COLUMNS = ['role', 'name', 'country', 'home', 'address'];

export function partyRow({ role, name, country, home, url }: Party): Value[] {
  const near = relative('.', home);
  return [role, name, country, near.startsWith('..') ? home : near, url];
}
