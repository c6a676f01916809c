import assert from 'node:assert/strict';
import { join } from 'node:path';
import { using } from '../cli/homes.js';
import { openPlatform } from '../global-platform/home.js';
import { connect } from '../global-platform/link.js';
import { readPolicy } from '../policies/read-policy.js';
import { Fleet } from '../test/support/fleet.js';
import { signedTokenRequest } from '../test/support/wire.js';
import { alternate } from './load.js';
import { type Figure, ratio } from './measure.js';
import { population } from './population.js';

const TOKENS = 30;

/** Whole Issue Token requests at a gateway, and the decision within them by itself. */
export default async function (): Promise<Figure[]> {
  const tableOf = (rows: number) =>
    [
      'Rule,steps',
      ...Array.from({ length: rows }, (_, row) => `rule ${row},JP ${row + 60}min/EU ${(row % 50) + 1}mo`),
    ].join('\n');
  const fleets = {
    few: await population(10, { files: { 'london/expiry.csv': tableOf(10) } }),
    many: await population(10, { files: { 'london/expiry.csv': tableOf(10_000) } }),
  };
  const issuing = (fleet: Fleet) => async () => {
    const peer = connect(await openPlatformFor(fleet), {
      name: 'london',
      country: 'GB',
      url: fleet.party('london').url,
    });
    const bodies = Array.from({ length: TOKENS + 1 }, () => signedTokenRequest(fleet));
    await peer.call('/v1/token', { body: bodies.pop() });
    const start = performance.now();
    for (const body of bodies) assert.ok(JSON.parse((await peer.call('/v1/token', { body })).body.toString()).token);
    peer.close();
    return (performance.now() - start) / TOKENS;
  };
  const deciding = async (fleet: Fleet) => {
    const policy = await readPolicy(['gb', 'london'].map((folder) => join(fleet.folder, folder)));
    return async () => {
      const start = performance.now();
      for (let n = 0; n < 100_000; n++)
        if (policy.decide({ type: 'research', country: 'JP', dataId: 'steps' }, n).expiresAt !== n + 3_600_000)
          throw new Error('A decision is wrong.');
      return (performance.now() - start) / 100;
    };
  };
  const times = await alternate({
    few: issuing(fleets.few),
    many: issuing(fleets.many),
    decideFew: await deciding(fleets.few),
    decideMany: await deciding(fleets.many),
  });
  await Promise.all(Object.values(fleets).map((fleet) => fleet.stop()));
  return [
    ratio(
      'a token decision with 10,000 table rows, against 10',
      times.decideMany,
      times.decideFew,
      { atMost: 2 },
      'µs',
    ),
    ratio('the same, as a whole Issue Token request', times.many, times.few, { atMost: 2 }, 'ms'),
  ];
}

function openPlatformFor(fleet: Fleet) {
  return using(openPlatform(fleet.home('platform'), Date.now), async (platform) => platform);
}
