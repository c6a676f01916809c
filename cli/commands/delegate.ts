import { type Command, InvalidArgumentError } from 'commander';
import { parse } from 'yaml';
import { Client } from '../../client/client.js';
import type { DelegationOptions } from '../../client/results.js';
import { withLists } from '../../policies/rules/read.js';
import { messageOf, SekishoError } from '../../protocol/errors.js';
import { country } from '../country-option.js';
import { EXIT_CODES, exitCodeOf } from '../exit-codes.js';
import { commaList, formatOption, homeOption, repeatable } from '../options.js';
import { note, say, sayJson } from '../output/print.js';

interface Options extends Omit<DelegationOptions, 'for'> {
  home: string;
  for?: string;
  revoke?: boolean;
  format: string;
}

export function register(program: Command): void {
  program
    .command('delegate')
    .description('pass part of a grant to another application, or to the platform')
    .argument('<data-id...>')
    .addOption(homeOption('the application'))
    .requiredOption('--to <name>', 'an application, or "platform"')
    .option('--country <country>', "the application's country, where two share the name", country)
    .option('--for <period>', "how long, such as 30min; at most as long as one's own token")
    .option('--fields <a,b>', 'only these fields', commaList)
    .option('--where <condition>', 'only these rows (repeatable)', repeatable)
    .option('--when <yaml>', "only in this context, as in a rule: '{network: 192.0.2.0/24}'", context)
    .option('--from <gateway>', 'only at this gateway (repeatable)', repeatable)
    .option('--via <application>', "pass on this application's delegation: NAME, or COUNTRY/NAME")
    .option('--revoke', 'take it back, and all that was passed on from it')
    .addOption(formatOption('table', 'json'))
    .action(async (dataIds: string[], { home, revoke, format, for: period, ...options }: Options) => {
      if (revoke ? (options.fields ?? options.where ?? options.when) : period === undefined)
        throw new SekishoError(
          'input-invalid',
          revoke
            ? '--revoke takes a delegation back whole. To narrow one, delegate again.'
            : 'Say for how long, as in --for 30min.',
        );
      const client = new Client({ home });
      const reports = await (
        revoke ? client.revokeDelegation(dataIds, options) : client.delegate(dataIds, { ...options, for: period! })
      ).finally(() => client.close());
      const done = reports.flatMap(({ gateway, delegations }) => delegations.map((one) => ({ gateway, ...one })));
      if (format === 'json') sayJson(done);
      else
        for (const { gateway, dataId, to, expiresAt } of done)
          say(`${gateway}: ${to} ${revoke ? `no longer has "${dataId}"` : `has "${dataId}" until ${expiresAt}`}.`);

      const errors = reports.flatMap(({ error }) => error ?? []);
      for (const { message } of errors) note(message);
      if (done.length + errors.length === 0) note(`Nothing was delegated to ${options.to}, or it has ended already.`);
      if (errors[0])
        process.exitCode =
          done.length > 0 && errors.every(({ kind }) => kind !== 'failed')
            ? EXIT_CODES.unreachable
            : exitCodeOf(errors.find(({ kind }) => kind !== 'refused') ?? errors[0]);
    });
}

function context(text: string): unknown {
  try {
    return withLists(parse(text, { schema: 'core' }));
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}
