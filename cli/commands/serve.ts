import { type Command, InvalidArgumentError } from 'commander';
import { roleOf } from '../../home/config.js';
import { InputError } from '../../protocol/input/issues.js';
import type { Listen } from '../../runtime/listen-address.js';
import { createLog } from '../../runtime/log.js';
import type { Service, ServiceOptions } from '../../runtime/service.js';
import { homeOption } from '../options.js';
import { say } from '../output/print.js';
import { stopRequested } from '../signals.js';

export function register(program: Command): void {
  program
    .command('serve')
    .description('run one CA, gateway or platform until SIGTERM; prints "ready" when it serves')
    .addOption(homeOption('the party'))
    .option('--listen <host:port>', "where this replica listens, in place of the configuration's", address)
    .option('--console <host:port>', 'the same for its console', address)
    .option('--ngsi <host:port>', 'the same for its NGSIv2 endpoint', address)
    .option('--coap <host:port>', 'the same for its CoAP endpoint', address)
    .option('--monitoring <host:port>', 'where it serves /healthz, /readyz and /metrics', address)
    .action(async ({ home, ...addresses }: { home: string } & ServiceOptions['addresses']) => {
      const stopping = stopRequested();
      const service = await Promise.race([
        start(home, { clock: Date.now, log: createLog(roleOf(home)), addresses }),
        stopping,
      ]);
      // Nothing has been served yet, and a load that is cut short is dropped at the next start.
      if (!service) process.exit(0);
      say('ready');
      await stopping;
      await service.stop();
    });
}

async function start(home: string, options: ServiceOptions): Promise<Service> {
  switch (roleOf(home)) {
    case 'ca':
      return (await import('../../privacy-ca/serve.js')).serveCa(home, options);
    case 'gateway':
      return (await import('../../gateway/app/serve.js')).serveGateway(home, options);
    case 'platform':
      return (await import('../../global-platform/serve.js')).servePlatform(home, options);
    case 'device':
      throw new InputError([{ file: home, message: 'A device serves nothing. Try "sekisho device write".' }]);
    case 'application':
      throw new InputError([{ file: home, message: 'An application serves nothing. Try "sekisho query".' }]);
  }
}

function address(text: string): Listen {
  const [, host, port] = /^\[?(.+?)\]?:(\d{1,5})$/.exec(text) ?? [];
  if (!host || !(Number(port) >= 1 && Number(port) <= 65_535))
    throw new InvalidArgumentError('Write it as 127.0.0.1:9000.');
  return { host, port: Number(port) };
}
