import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { ROOT } from './needs.js';

/** Every command that does something, by its words: "policy load". */
export async function allCommands() {
  const program = new Command();
  for (const file of readdirSync(join(ROOT, 'cli/commands')))
    (await import(`../../cli/commands/${file}`)).register(program);
  const below = (parent: Command, words: string[]): [string, Command][] =>
    parent.commands.flatMap((one) =>
      one.commands.length > 0 ? below(one, [...words, one.name()]) : [[[...words, one.name()].join(' '), one]],
    );
  return new Map(below(program, []));
}
