import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { revokeGrants } from '../../gateway/grants/revoke.js';
import { formatTime } from '../../protocol/time.js';
import { eventually, refused } from '../support/checks.js';
import { Fleet } from '../support/fleet.js';
import { leaveToTestAll } from '../support/parts.js';
import { onEachStore } from '../support/postgres.js';
import { enrolled, subscribed, withSensors, WRITE } from '../support/sensors.js';
import { DAY, HOUR, MINUTE, useWorld } from '../support/world.js';

/** The figures of each five minutes, worked out without the gateway's code. */
function direct(readings: { time: number; ppm: number }[], start: number) {
  const values = readings.filter(({ time }) => time >= start && time < start + 5 * MINUTE).map(({ ppm }) => ppm);
  const sum = values.reduce((a, b) => a + b, 0);
  const mean = sum / values.length;
  const sd = Math.sqrt(values.reduce((total, value) => total + (value - mean) ** 2, 0) / (values.length - 1));
  return rounded({ count: values.length, sum, mean, min: Math.min(...values), max: Math.max(...values), sd });
}
const rounded = ({ count, sum, mean, min, max, sd }: any) =>
  [count, sum, mean, min, max, sd].map((value) => Number(value.toPrecision(12)));
const WINDOWS = { window: '5min', field: 'ppm' };
const windowOf = (time: number) => time - (time % (5 * MINUTE));

onEachStore('a subscription', () => {
  const the = useWorld('each', withSensors());
  const write = (device, ppm: number, time = the.world.now) => device.write('air', [{ time: formatTime(time), ppm }]);
  const values = (rows) => rows.map(({ ppm }) => ppm);

  it('gives new readings in the order of arrival, each under the consent and rules of its moment', async () => {
    const { world } = the;
    const [a, b] = [await enrolled(world, 'a'), await enrolled(world, 'b')];
    await write(a, 0);
    const stream = await subscribed(world, 'air', { where: ['ppm<50'] });
    assert.deepEqual(stream.first, []);
    for (const [device, ppm, time] of [
      [a, 1],
      [b, 2],
      [a, 99],
      [a, 3, world.now - DAY],
    ] as any)
      await write(device, ppm, time);
    assert.deepEqual(values(await stream.next()), [1, 3]);

    await write(a, 4);
    await world.consent('a', false, 'air');
    await world.consent('b', true, 'air');
    await world.rules([WRITE, { name: 'Nameless', for: { type: 'research' }, data: 'air', hide: 'owner' }]);
    await write(b, 5);
    assert.deepEqual(
      (await stream.next()).map(({ owner, ppm }) => [owner, ppm]),
      [[undefined, 5]],
    );
    assert.deepEqual(
      world
        .disclosures()
        .filter(({ door }) => door === 'subscription')
        .map(({ rows }) => rows),
      [2, 1],
    );

    await world.atGateway((gateway) => revokeGrants(gateway, { application: 'lab' }));
    await refused(stream.next(), 'token-revoked');
  });

  it('goes on through restarts and a new token, and from a cursor in another process', async () => {
    const { world } = the;
    const a = await enrolled(world, 'a');
    const stream = await subscribed(world, 'air');
    await world.stop('london', 'platform');
    const coming = stream.next();
    await eventually(() => assert.equal(stream.troubles[0]?.kind, 'unreachable'));
    world.now += 3 * HOUR;
    await world.start('london', 'platform');
    await write(a, 1);
    assert.deepEqual(values(await coming), [1]);

    const { cursor } = stream;
    await a.write(
      'air',
      Array.from({ length: 1200 }, (_, n) => ({ time: formatTime(world.now), ppm: n + 2 })),
    );
    const resumed = await subscribed(world, 'air', { cursor });
    assert.deepEqual(
      [...values(await resumed.next()), ...values(await resumed.next())],
      Array.from({ length: 1200 }, (_, n) => n + 2),
    );
    await refused((await subscribed(world, 'air', { cursor }, 'rival')).next(), 'cursor-invalid');
    await refused((await subscribed(world, 'air', { cursor, ...WINDOWS })).next(), 'cursor-invalid');
    await refused((await subscribed(world, 'roads', { cursor })).next(), 'cursor-invalid');
  });

  it('gives each window once it has closed, again after a late reading, and never with too few owners', async () => {
    const { world } = the;
    const [a, b, c] = [await enrolled(world, 'a'), await enrolled(world, 'b'), await enrolled(world, 'c')];
    const start = (world.now = windowOf(world.now) + 5 * MINUTE);
    const stream = await subscribed(world, 'air', WINDOWS);
    const brief = async () =>
      (await stream.next()).map((row) => [(Date.parse(row.start) - start) / MINUTE, row.count, row.sum, row.revised]);
    for (const [device, ppm] of [
      [a, 1],
      [b, 100],
      [c, 3],
      [c, 3],
    ] as any)
      await write(device, ppm);
    world.now += 5 * MINUTE;
    for (const device of [a, b]) await write(device, 50);
    world.now += 6 * MINUTE;
    assert.deepEqual(await brief(), [[0, 2, 4, false]]);

    // Neither a withheld owner's reading nor one from before the subscription revises anything.
    await write(b, 100, start + 1);
    for (const device of [a, c]) await write(device, 9, start - 1);
    await write(c, 10, start + 5 * MINUTE);
    assert.deepEqual(await brief(), [[5, 2, 60, true]]);
  });

  it('follows a file by its dates, and refuses where the order would tell a restricted time', async () => {
    const { world } = the;
    const stream = await subscribed(world, 'rain', { since: '2026-01-02' });
    assert.deepEqual(
      stream.first.map(({ day }) => day),
      ['2026-01-03', '2026-01-05'],
    );
    world.write({ 'london-rain.csv': 'day,mm\n2026-01-06,2\n2026-01-01,1.5\n2026-01-03,0\n2026-01-05,\n' });
    assert.deepEqual(
      (await stream.next()).map(({ day }) => day),
      ['2026-01-05', '2026-01-06'],
    );

    await refused(subscribed(world, 'air', { window: '5min' }), 'query-invalid');
    await refused(subscribed(world, 'air', { ...WINDOWS, window: '5m' }), 'input-invalid', /minutes or months/);
    await world.rules([{ name: 'Hourly', data: 'air', coarsen: { time: '1h' } }]);
    await refused(subscribed(world, 'air'), 'field-hidden', /order of a subscription/);
  });
});

describe('windows across a kill -9', () => {
  leaveToTestAll();
  it('equal a direct computation, with late and repeated readings', async () => {
    const fleet = await Fleet.up({ ...withSensors(), shiftable: true });
    try {
      const devices = [await enrolled(fleet, 'a'), await enrolled(fleet, 'c')];
      const first = windowOf(fleet.clock()) - 40 * MINUTE;
      const readings = fc
        .sample(
          fc.record({
            time: fc.integer({ min: first, max: first + 30 * MINUTE - 1 }),
            ppm: fc.integer({ min: -500, max: 500 }).map((n) => n / 4),
          }),
          { seed: 10, numRuns: 300, unbiased: true },
        )
        .map((reading, _id) => ({ ...reading, _id }));
      const stream = await subscribed(fleet, 'air', { ...WINDOWS, since: formatTime(first) });
      const latest = new Map<number, number[]>();
      const reading = (async () => {
        for (let rows; (rows = await stream.next());)
          for (const row of rows) latest.set(Date.parse(row.start), rounded(row));
      })();
      for (let from = 0; from < readings.length; from += 20) {
        const batch = readings.slice(from, from + 20).map((one) => ({ ...one, time: formatTime(one.time) }));
        const write = () => devices[(from / 20) % 2].write('air', batch);
        const writing = write().catch(() => undefined);
        if (from % 100 === 60) {
          await sleep(from / 40);
          await fleet.processes.london.stop('SIGKILL');
          await fleet.start('london');
        }
        const acknowledged = await writing;
        const { stored } = await write();
        if (acknowledged) assert.equal(stored, 0);
      }
      const expected = Array.from({ length: 6 }, (_, n) => first + n * 5 * MINUTE).map((start) => [
        start,
        direct(readings, start),
      ]);
      await eventually(() =>
        assert.deepEqual(
          [...latest].sort(([a], [b]) => a - b),
          expected,
        ),
      ).finally(stream.stop);
      await reading;
    } finally {
      await fleet.stop();
    }
  });
});
