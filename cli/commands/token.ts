import type { Command } from 'commander';
import { Client } from '../../client/client.js';
import { EXIT_CODES, exitCodeOf } from '../exit-codes.js';
import { formatOption, homeOption } from '../options.js';
import { tokenRows } from '../output/describe.js';
import { note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

export function register(program: Command): void {
  program
    .command('token')
    .description('get a fresh token from each gateway, and show what it allows')
    .addOption(homeOption('the application'))
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const client = new Client({ home });
      const reports = await client.requestTokens().finally(() => client.close());
      const issued = reports.flatMap(({ gateway, country, token }) => (token ? [{ gateway, country, ...token }] : []));
      if (format === 'json') sayJson(issued);
      else if (issued.length > 0) say(table([['gateway', 'data', 'class', 'expires', 'suite'], ...tokenRows(reports)]));

      const errors = reports.flatMap((report) => report.errors);
      for (const { message } of errors) note(message);
      if (reports.length === 0) note('No gateway offers anything that the certificate allows.');
      // A refusal beside a token is an answer like any other; a gateway that gave no sound answer is not.
      const trouble = errors.find(({ kind }) => kind === 'failed') ?? errors.find(({ kind }) => kind !== 'refused');
      if (trouble) process.exitCode = exitCodeOf(trouble);
      else if (issued.length === 0) process.exitCode = EXIT_CODES.refused;
    });
}
