import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { all, eventually } from '../test/support/checks.js';
import { ok } from '../test/support/command.js';
import { ROOT } from '../test/support/needs.js';
import { alternate } from './load.js';
import { type Figure, ratio } from './measure.js';
import { population } from './population.js';

const ROUND_TRIP_MS = 200;

/** A TCP relay that holds every piece back for half the round trip. */
async function distant(url: string) {
  const server = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.setNoDelay().on('error', () => to.destroy());
      from.on('data', (chunk) => setTimeout(() => to.write(chunk), ROUND_TRIP_MS / 2));
      from.on('close', () => setTimeout(() => to.destroy(), ROUND_TRIP_MS / 2));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `https://127.0.0.1:${(server.address() as any).port}`, server };
}

export default async function (): Promise<Figure[]> {
  const fleet = await population(1000);
  const relay = await distant(fleet.party('london').url);
  await fleet.run('platform', 'platform', 'register', 'london', '--country', 'GB', '--url', relay.url);
  const client = fleet.client();
  const timedQuery = async (cache: boolean, times: number) => {
    const start = performance.now();
    for (let n = 0; n < times; n++) {
      const result = client.query('steps', { limit: 20, cache });
      assert.deepEqual([(await all(result)).length, result.sources[0].cached], [20, cache]);
    }
    return (performance.now() - start) / times;
  };
  await eventually(() => timedQuery(true, 1));
  const { hit, miss } = await alternate({ hit: () => timedQuery(true, 50), miss: () => timedQuery(false, 3) });

  // Extra roots add the same delay to both, which would flatter the ratio.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const wall = async (...args: string[]) => {
    const start = performance.now();
    const { status, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', env });
    assert.equal(status, 0, stderr);
    return { ms: performance.now() - start, stderr };
  };
  const query = [join(ROOT, 'dist/cli/main.js'), 'query', 'steps', '--limit', '1', '--home', fleet.home('lab')];
  await ok(...query.slice(1));
  // The relay runs in this process, which a synchronous spawn holds up; so the platform is given time to hear its feed.
  const command = () =>
    sleep(300)
      .then(() => wall(...query))
      .then(({ ms, stderr }) => (assert.match(stderr, /1 row from london \(cached\)/), ms));
  const { cli, node } = await alternate({ cli: command, node: async () => (await wall('-e', '0')).ms }, 11);
  await fleet.stop();
  relay.server.close();
  return [
    ratio('a cache miss at 200 ms from the gateway, against a hit', miss, hit, { atLeast: 20 }, 'ms'),
    ratio('sekisho query for one cached row, against node -e 0', cli, node, { atMost: 8 }, 'ms'),
  ];
}
