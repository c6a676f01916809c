import { join } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { HOME_FILES } from '../../home/files.js';
import type { Role } from '../../protocol/certificates/profile.js';
import { InputError } from '../../protocol/input/issues.js';
import { SUITE_NAMES } from '../../protocol/suites.js';
import { checkUrl } from '../../protocol/transport/peer.js';
import { country } from '../country-option.js';
import { atCa, furnishHome, isHome } from '../homes.js';
import { commaList, repeatable } from '../options.js';
import { note, say } from '../output/print.js';

interface CreateOptions {
  home: string;
  name?: string;
  country: string;
  key?: string;
  address?: string[];
  consoleUrl?: string;
}

export function register(program: Command): void {
  const create = program
    .command('home')
    .description("make one party's home, to join a federation on its own")
    .command('create')
    .description('make a home with its configuration and a new private key');
  const party = (role: Role, description: string): Command =>
    create
      .command(role)
      .description(description)
      .requiredOption('--home <folder>', 'the folder to make')
      .requiredOption('--country <country>', 'the country that it is in', country)
      .action((options: CreateOptions) => createHome(role, options));
  const member = (role: Role, description: string): Command =>
    party(role, description)
      .requiredOption('--name <name>', 'its name')
      .requiredOption('--ca <url>', "where its country's CA is", url)
      .option('--key <kind>', `p256 (the default) or rsa${role === 'application' ? ', or a pkcs11: URI' : ''}`);
  const reachedAt = (): Option =>
    new Option('--url <url>', 'where others reach it: https://host:port').argParser(url).makeOptionMandatory();

  const consoleAt = (): Option =>
    new Option('--console-url <url>', 'where its web console is: https://host:port, on a port of its own').argParser(
      url,
    );

  party('ca', "a country's privacy CA")
    .addOption(consoleAt())
    .option('--name <name>', 'the name on its anchor')
    .option('--key <uri>', 'a pkcs11: URI, to keep its signing key on a token')
    .addOption(reachedAt())
    .addOption(new Option('--suite <suite>', "the country's cipher and MAC").choices(SUITE_NAMES));
  member('gateway', 'a gateway in front of a local cloud').addOption(reachedAt()).addOption(consoleAt());
  member('platform', 'the global platform').addOption(reachedAt());
  member('application', 'an application')
    .requiredOption('--platform <url>', 'where the platform is', url)
    .requiredOption('--type <type>', 'its type, such as health-research')
    .requiredOption('--address <range>', 'an IP address or range that it calls from (repeatable)', repeatable)
    .requiredOption('--wants <country=ids>', 'data that it wants in a country: GB=activity,sleep (repeatable)', wants);
}

async function createHome(
  role: Role,
  { home, key = 'p256', address, name, consoleUrl, ...settings }: CreateOptions,
): Promise<void> {
  if (isHome(home)) throw new InputError([{ file: home, message: 'This is a home already. Nothing was changed.' }]);
  await furnishHome(
    home,
    {
      role,
      name: name ?? `${settings.country} privacy CA`,
      ...settings,
      addresses: address,
      console: consoleUrl && { url: consoleUrl },
    },
    key,
    Date.now,
  );
  say(`Made the ${role} home ${home}.`);
  if (role === 'ca') {
    await atCa(home, ({ anchor }) => Promise.resolve(say(`Anchor fingerprint: ${anchor.fingerprint}`)));
    note('Next: "sekisho policy load", then "sekisho serve".');
  } else {
    const describe = role === 'gateway' ? `add "model" and "data" to ${join(home, HOME_FILES.config)}; ` : '';
    note(`Next: ${describe}"sekisho trust add" for each country, then "sekisho cert request".`);
  }
}

function url(text: string): string {
  try {
    checkUrl(text);
  } catch {
    throw new InvalidArgumentError('Give an address of the form https://host:port.');
  }
  return new URL(text).origin;
}

function wants(text: string, earlier: Record<string, string[]> = {}): Record<string, string[]> {
  const [, where, dataIds] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!where || !dataIds) throw new InvalidArgumentError('Write a country and its data IDs: GB=activity,sleep.');
  return { ...earlier, [country(where)]: commaList(dataIds, earlier[country(where)]) };
}
