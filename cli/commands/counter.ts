import type { Command } from 'commander';
import { Client } from '../../client/client.js';
import { homeOption, namedValues } from '../options.js';
import { say, sayJson } from '../output/print.js';

export function register(program: Command): void {
  const counter = program.command('counter').description("a vendor's dealings with a personal data store");
  const subcommand = (name: string, description: string): Command =>
    counter
      .command(name)
      .description(description)
      .argument('<data-id>')
      .addOption(homeOption("the vendor's application"));
  subcommand('redeem', "trade an owner's code for what they share with this vendor, as JSON")
    .argument('<code>', "from the owner's phone or card")
    .action((dataId: string, code: string, { home }: { home: string }) =>
      asVendor(home, async (client) => sayJson(await client.redeem(dataId, code))),
    );
  subcommand('propose', 'offer the owner values, which are stored only if they accept')
    .argument('<visit>', 'from "redeem"')
    .requiredOption('--attribute <name=value>', 'repeatable', namedValues)
    .action((dataId: string, visit: string, { home, attribute }: { home: string; attribute: Record<string, string> }) =>
      asVendor(home, (client) =>
        client.propose(dataId, visit, attribute).then(() => say('Proposed. The owner decides.')),
      ),
    );
  subcommand('challenge', "print a challenge for an owner's card")
    .option('--from <gateway>', "the card's gateway, where several have the data ID")
    .action((dataId: string, { home, from }: { home: string; from?: string }) =>
      asVendor(home, async (client) => say(await client.cardChallenge(dataId, { from }))),
    );
}

function asVendor(home: string, work: (client: Client) => Promise<void>): Promise<void> {
  const client = new Client({ home });
  return work(client).finally(() => client.close());
}
