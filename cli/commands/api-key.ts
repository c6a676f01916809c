import type { Command } from 'commander';
import { readArgument } from '../../formats/cells/cell-error.js';
import { endOf, parsePeriod } from '../../formats/cells/periods.js';
import { listApiKeys } from '../../gateway/grants/api-keys.js';
import { createApiKey, revokeApiKeys } from '../../gateway/grants/manage-api-keys.js';
import { readSecretFile } from '../../keys/secret-file.js';
import { formatTime } from '../../protocol/time.js';
import { country as countryOption } from '../country-option.js';
import { atGateway } from '../homes.js';
import { commaList, formatOption, homeOption } from '../options.js';
import { count, say } from '../output/print.js';
import { sayList } from '../output/table.js';

interface CreateOptions {
  home: string;
  type: string;
  country: string;
  role?: string[];
  for: string;
  keyFile?: string;
}

export function register(program: Command): void {
  const keys = program.command('api-key').description("keys with which applications call a gateway's NGSIv2 endpoint");
  const subcommand = (name: string, description: string): Command =>
    keys.command(name).description(description).addOption(homeOption('the gateway'));

  subcommand('create', 'print a new key; it cannot be shown again')
    .argument('<application>', 'as rules and the log name it')
    .requiredOption('--type <type>', "the application's type")
    .requiredOption('--country <country>', 'where the data will go; the tables judge the key by it')
    .option('--role <a,b>', 'its roles, for rules', commaList)
    .option('--for <period>', 'how long it lasts', '1y')
    .option('--key-file <file>', 'take a key that clients hold already, from a file of mode 0600')
    .action(async (name: string, { home, type, country, role: roles = [], for: life, keyFile }: CreateOptions) => {
      const expiresAt = endOf(readArgument('The period', life, parsePeriod), Date.now());
      const given = keyFile === undefined ? undefined : readSecretFile(keyFile).trim();
      const secret = await atGateway(home, (gateway) =>
        createApiKey(gateway, { name, type, country, roles, expiresAt }, given),
      );
      say(given === undefined ? secret : `The key stands for ${name} until ${formatTime(expiresAt)}.`);
    });

  subcommand('list', 'list the keys')
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const held = await atGateway(home, ({ db }) => listApiKeys(db));
      sayList(
        format,
        ['id', 'application', 'type', 'country', 'roles', 'expires'],
        held.map(({ id, name, type, country, roles, expiresAt }) => ({
          id,
          application: name,
          type,
          country,
          roles,
          expiresAt: formatTime(expiresAt),
        })),
      );
    });

  subcommand('revoke', "end an application's keys at once")
    .argument('<application>')
    .option('--id <id>', 'only this key, as the list names it')
    .option('--country <country>', 'needed where applications of several countries have this name', countryOption)
    .action(async (name: string, { home, ...which }: { home: string; id?: string; country?: string }) =>
      say(
        `Revoked ${count(await atGateway(home, (gateway) => revokeApiKeys(gateway, name, which)), 'key')} of ${name}.`,
      ),
    );
}
