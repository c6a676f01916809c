import { fork } from 'node:child_process';
import { once } from 'node:events';
import { freePort } from '../cli/federation/layout.js';
import { anchorsOf } from '../test/support/wire.js';
import { alternate, load, post, type Target } from './load.js';
import { type Figure, ratio } from './measure.js';
import { checkRows, pairTarget, population, somePair } from './population.js';

const OWNERS = 10_000;

export default async function (): Promise<Figure[]> {
  const fleet = await population(OWNERS);
  const port = await freePort();
  const server = fork(new URL('./bare-server.js', import.meta.url), [fleet.home('london'), String(port)], {
    execArgv: [],
    silent: true,
  });
  await once(server.stdout!, 'data');
  const unprotected: Target = {
    url: `https://127.0.0.1:${port}`,
    tls: { ca: anchorsOf(fleet) },
    pids: [server.pid!],
    next() {
      const pair = somePair(OWNERS);
      return { bytes: post('/', JSON.stringify(pair)), check: (body) => checkRows(body, pair.from) };
    },
  };
  const [straight, relayed] = [await pairTarget(fleet, OWNERS), await pairTarget(fleet, OWNERS, { via: 'platform' })];
  const { bare, direct, platform } = await alternate({
    bare: () => load(unprotected),
    direct: () => load(straight),
    platform: () => load(relayed),
  });
  server.kill();
  await fleet.stop();

  const [rates, cpu] = [(runs) => runs.map(({ rate }) => rate), (runs) => runs.map(({ cpuUs }) => cpuUs)];
  return [
    ratio('Get Data against a bare server: rate', rates(direct), rates(bare), { atLeast: 0.4 }, '/s'),
    ratio('the same: requests for a second of CPU', cpu(bare), cpu(direct), {}, 'µs'),
    ratio(
      'through the platform against direct: requests for a second of CPU',
      cpu(direct),
      cpu(platform),
      { atLeast: 0.5 },
      'µs',
    ),
    ratio('the same: rate', rates(platform), rates(direct), {}, '/s'),
  ];
}
