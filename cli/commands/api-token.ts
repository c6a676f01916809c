import type { Command } from 'commander';
import { readArgument } from '../../formats/cells/cell-error.js';
import { endOf, parsePeriod } from '../../formats/cells/periods.js';
import { type Scope, SCOPES } from '../../protocol/console/access.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import { formatTime } from '../../protocol/time.js';
import { atConsole } from '../console-access.js';
import { commaList, formatOption, homeOption } from '../options.js';
import { say } from '../output/print.js';
import { sayList, table } from '../output/table.js';

export function register(program: Command): void {
  const tokens = program
    .command('api-token')
    .description("tokens with which your own programs call a console's routes");
  const subcommand = (name: string, description: string): Command =>
    tokens.command(name).description(description).addOption(homeOption('the gateway or CA'));

  subcommand('create', 'print a new token; it cannot be shown again')
    .argument('<name>', 'as the log will name it')
    .requiredOption('--scope <a,b>', 'what it may do', commaList)
    .option('--for <period>', 'how long it lasts', '1y')
    .addHelpText('after', `\nScopes:\n${table(Object.entries(SCOPES)).replace(/^/gm, '  ')}`)
    .action((name: string, { home, scope, for: life }: { home: string; scope: string[]; for: string }) =>
      atConsole(home, async (opened) => {
        const unknown = scope.find((one) => !Object.hasOwn(SCOPES, one));
        if (unknown !== undefined)
          throw new SekishoError(
            'input-invalid',
            `${quote(unknown)} is no scope. ${suggest(unknown, Object.keys(SCOPES))}`,
          );
        const until = endOf(readArgument('The period', life, parsePeriod), Date.now());
        const secret = await opened.credentials.issue(
          'token',
          { role: 'token', subject: name, scopes: scope as Scope[] },
          until,
        );
        await opened.record('create-api-token', { name, scopes: scope });
        say(secret);
      }),
    );

  subcommand('list', 'list the live tokens')
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const live = await atConsole(home, ({ credentials }) => credentials.tokens());
      sayList(
        format,
        ['name', 'scopes', 'expires'],
        live.map(({ name, scopes, expiresAt }) => ({ name, scopes, expiresAt: formatTime(expiresAt) })),
      );
    });

  subcommand('revoke', 'end a token at once')
    .argument('<name>')
    .action((name: string, { home }: { home: string }) =>
      atConsole(home, async (opened) => {
        if ((await opened.credentials.end('token', name)) === 0)
          throw new SekishoError('input-invalid', `There is no API token ${quote(name)}.`);
        await opened.record('revoke-api-token', { name });
        say(`Revoked ${name}.`);
      }),
    );
}
