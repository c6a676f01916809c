import type { Command } from 'commander';
import { openPlatform } from '../../global-platform/home.js';
import { connect, fetchFeed } from '../../global-platform/link.js';
import { register as registerGateway, registeredGateways, unregister } from '../../global-platform/registry.js';
import { codeOf, messageOf, SekishoError } from '../../protocol/errors.js';
import { country } from '../country-option.js';
import { using } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { say } from '../output/print.js';
import { sayList } from '../output/table.js';

export function register(program: Command): void {
  const platform = program.command('platform').description("keep the platform's directory of gateways");
  const subcommand = (name: string, description: string): Command =>
    platform.command(name).description(description).addOption(homeOption('the platform'));

  subcommand('register', 'list a gateway, once it has shown its certificate and accepted ours')
    .argument('<name>', "the gateway's name")
    .requiredOption('--country <country>', "the gateway's country", country)
    .requiredOption('--url <url>', 'where the gateway is')
    .action((name: string, { home, ...address }: { home: string; country: string; url: string }) =>
      using(openPlatform(home, Date.now), async (opened) => {
        const gateway = { name, ...address };
        const namesake = (await registeredGateways(opened.db)).find((other) => other.name === name);
        if (namesake && namesake.country !== gateway.country) {
          throw new SekishoError(
            'input-invalid',
            `A gateway named ${name} is registered in ${namesake.country}. Unregister it first.`,
          );
        }
        const peer = connect(opened, gateway);
        const { epochs } = await fetchFeed(peer)
          .catch((error: unknown) => {
            if (codeOf(error) !== 'certificate-wrong-party') throw error;
            throw new SekishoError(
              'certificate-wrong-party',
              `${name} refused this platform. ${messageOf(error)} Its admin can change "platform" in its config.yaml.`,
            );
          })
          .finally(() => peer.close());
        const dataIds = Object.keys(epochs);
        await registerGateway(opened.db, gateway, dataIds);
        say(`Registered ${name} (${gateway.country}), which offers ${dataIds.join(', ') || 'no data yet'}.`);
      }),
    );

  subcommand('unregister', 'take a gateway out of the directory, and delete its cached pages')
    .argument('<name>', "the gateway's name")
    .action(async (name: string, { home }: { home: string }) => {
      await using(openPlatform(home, Date.now), ({ db }) => unregister(db, name));
      say(`Unregistered ${name}.`);
    });

  subcommand('gateways', 'list the registered gateways')
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const gateways = await using(openPlatform(home, Date.now), ({ db }) => registeredGateways(db));
      sayList(
        format,
        ['name', 'country', 'address', 'data'],
        gateways.map(({ name, country, url, epochs }) => ({ name, country, url, dataIds: Object.keys(epochs) })),
      );
    });
}
