import type { Command } from 'commander';
import type { ProvedQueryOptions } from '../../client/wallet/types.js';
import { Wallet } from '../../client/wallet/wallet.js';
import { readAnchorFile } from '../../home/anchor-file.js';
import { SekishoError } from '../../protocol/errors.js';
import { country } from '../country-option.js';
import { commaList, repeatable, wholeNumber } from '../options.js';
import { say, sayJson, stream } from '../output/print.js';

interface Options {
  reveal?: string[];
  verifier?: string;
  country?: string;
}

export function register(program: Command): void {
  const wallet = program.command('wallet').description('use an anonymous credential');
  const subcommand = (name: string, description: string): Command =>
    wallet.command(name).description(description).argument('<file>', 'the credential');
  const revealing = (command: Command): Command =>
    command.option('--reveal <a,b>', 'the attributes to reveal', commaList);
  const naming = (command: Command): Command =>
    revealing(command)
      .option('--verifier <name>', "the verifier's name")
      .option('--country <country>', "the verifier's country", country);
  subcommand('show', 'print its attributes, its end and your rules, as JSON').action((file: string) =>
    sayJson(new Wallet({ file }).show()),
  );
  naming(subcommand('allow', 'say what is revealed to a verifier, to a country, or without either to anyone'))
    .option('--revoke', 'remove that rule')
    .action((file: string, { reveal, revoke, ...whom }: Options & { revoke?: boolean }) => {
      if (!reveal === !revoke) throw new SekishoError('input-invalid', 'Give --reveal or --revoke.');
      new Wallet({ file }).allow({ name: whom.verifier, country: whom.country }, reveal ?? null);
      say(reveal ? 'The rule is set.' : 'The rule is removed.');
    });
  naming(
    subcommand(
      'prove',
      'print a proof of the attributes in --reveal, or of those that your rules choose for --verifier',
    ),
  )
    .requiredOption('--challenge <text>', "the verifier's")
    .action(async (file: string, { challenge, reveal, verifier: name, ...whom }: Options & { challenge: string }) =>
      stream(
        `${await new Wallet({ file }).prove({ challenge, reveal, verifier: name === undefined ? undefined : { name, ...whom } })}\n`,
      ),
    );
  revealing(subcommand('query', 'read non-privacy data from a gateway with a proof, as one JSON object a line'))
    .argument('<data-id>')
    .requiredOption('--url <url>', 'where the gateway is')
    .option('--trust <ca.pem>', "the anchor of the gateway's country, where that is not the issuer's", (file) =>
      readAnchorFile(file),
    )
    .option('--where <condition>', 'a condition on a field (repeatable)', repeatable)
    .option('--fields <a,b>', 'only these fields', commaList)
    .option('--limit <n>', 'at most this many rows', wholeNumber)
    .action(async (file: string, dataId: string, options: ProvedQueryOptions) => {
      for await (const row of new Wallet({ file }).query(dataId, options)) await stream(`${JSON.stringify(row)}\n`);
    });
}
