import assert from 'node:assert/strict';
import { join } from 'node:path';
import { eventually } from '../support/checks.js';
import { json, ok, sekisho, started } from '../support/command.js';
import { folderWith, readFiles } from '../support/files.js';
import { needs, SHARED } from '../support/needs.js';
import { DAY, HOUR } from '../support/world.js';

describe('the federation on public data, each party in its own process', () => {
  let state: string, up;
  const bringUp = () => started('up', join(SHARED, 'federation/federation.yaml'), '--state', state);
  const home = (name: string) => ['--home', join(state, 'apps', name)];
  const query = (...args: string[]) => json('query', ...args, ...home('kenko-lab'));
  const figures = ({ rows }, field: string) => [
    rows.length,
    new Set(rows.map(({ owner }) => owner)).size,
    rows.reduce((sum, row) => sum + row[field], 0),
  ];
  const means = ({ rows }) =>
    ['london', 'tokyo'].map((gateway) => {
      const [count, , sum] = figures({ rows: rows.filter((row) => row._gateway === gateway) }, 'celsius');
      return [count, (sum / count).toFixed(4)];
    });
  const grantsOf = async (name: string) => {
    const { stdout, stderr } = await ok('token', ...home(name), '--format', 'json');
    const grants = JSON.parse(stdout).flatMap(({ gateway, suite, issuedAt, data }) =>
      Object.entries<any>(data).map(([dataId, { expiresAt, privacy }]) => [
        gateway,
        suite,
        dataId,
        Date.parse(expiresAt) - Date.parse(issuedAt),
        privacy,
      ]),
    );
    return { grants, stdout, stderr };
  };
  const [AES, CAMELLIA] = ['aes-256-gcm+hmac-sha256', 'camellia-256-ctr+hmac-sha256'];

  before(async function () {
    needs(this, 'shared data');
    state = folderWith();
    up = await bringUp();
  });
  after(() => up?.stop());

  it('runs three CAs, two gateways and the platform', () => {
    assert.equal(new Set(up.output.stderr.match(/(?<=https:\/\/127\.0\.0\.1:\d+ +)\d+$/gm)).size, 6);
  });

  it('tells apart the rows that were delivered, prefetched, served from the cache and summed', async () => {
    const usageOf = async (dataId: string) => {
      const lines = (await json('usage', '--home', join(state, 'gateways/london'))).filter(
        (line) => line.dataId === dataId,
      );
      const sum = (name: string) => lines.reduce((total, line) => total + line[name], 0);
      return [...['delivered', 'fromCache', 'prefetched', 'aggregated'].map(sum), lines.at(-1).owners];
    };
    const walkers = () => query('activity', '--where', 'steps>=10000');
    assert.equal((await walkers()).rows.length, 184);
    assert.deepEqual(await usageOf('activity'), [184, 0, 496, 0, 13]);

    assert.equal((await walkers()).sources[0].cached, true);
    await eventually(async () => assert.deepEqual(await usageOf('activity'), [368, 184, 496, 0, 13]));

    await ok('stats', 'sleep', '--field', 'minutesAsleep', ...home('kenko-lab'));
    assert.deepEqual(await usageOf('sleep'), [0, 0, 0, 369, 20]);
  });

  it("gives kenko-lab the shortest row's period, and refuses weight", async () => {
    const { grants, stdout, stderr } = await grantsOf('kenko-lab');
    assert.deepEqual(grants, [
      ['london', AES, 'activity', 2 * HOUR, true],
      ['london', AES, 'sleep', 14 * DAY, true],
      ['london', AES, 'temperature', 30 * DAY, false],
      ['tokyo', CAMELLIA, 'temperature', 7 * DAY, false],
    ]);
    assert.deepEqual(Object.keys(JSON.parse(stdout)[0]), ['gateway', 'country', 'suite', 'issuedAt', 'data']);
    assert.equal(
      stderr,
      'london refused "weight" for kenko-lab (JP): rule "UK basic policy" (expiry.csv, row 2) allows JP 0.\n',
    );
  });

  it("gives ad-broker only London's temperature, until its certificate expires", async () => {
    const { stdout, stderr } = await grantsOf('ad-broker');
    const { expiresAt } = await json('cert', 'show', ...home('ad-broker'));
    assert.deepEqual(
      JSON.parse(stdout).map(({ gateway, data }) => [gateway, data]),
      [['london', { temperature: { expiresAt, privacy: false } }]],
    );
    assert.equal(Math.round((Date.parse(expiresAt) - Date.now()) / DAY), 7);
    assert.match(stderr, /london refused "activity".*allows US 0\.\ntokyo refused "temperature".*allows US 0/);
  });

  it('exits 3 for each refusal, with its reason', async () => {
    const cases = [
      ['weight', 'kenko-lab', /allows JP 0/],
      ['activity', 'ad-broker', /allows US 0/],
      ['activity', 'met-compare', /not on the certificate/],
    ] as const;
    for (const [dataId, name, reason] of cases) {
      const { code, stdout, stderr } = await sekisho('query', dataId, ...home(name));
      assert.deepEqual([code, stdout], [3, '']);
      assert.match(stderr, reason);
    }
  });

  it("releases the consenting owners' activity", async () => {
    assert.deepEqual(figures(await query('activity'), 'steps'), [496, 18, 4_103_030]);
    assert.deepEqual(figures(await query('activity', '--where', 'steps>=10000'), 'steps'), [184, 13, 2_459_134]);
    assert.deepEqual(
      figures(await query('activity', '--owners', 'age>=40', '--owners', 'gender=female'), 'steps'),
      [124, 4, 711_690],
    );
  });

  it('releases sleep with its repeated rows, and never from the cache', async () => {
    for (const result of [await query('sleep'), await query('sleep')]) {
      assert.deepEqual([figures(result, 'minutesAsleep'), result.sources[0].cached], [[369, 20, 155_793], false]);
    }
  });

  it("merges both cities' temperatures, and repeats them from the cache", async () => {
    const [first, second] = [await query('temperature'), await query('temperature')];
    assert.deepEqual(means(first), [
      [3621, '11.6425'],
      [4018, '16.6522'],
    ]);
    assert.deepEqual(second.rows, first.rows);
    assert.deepEqual(second.sources, [
      { gateway: 'london', country: 'GB', status: 'ok', cached: true, asOf: first.sources[0].asOf, stale: false },
      { gateway: 'tokyo', country: 'JP', status: 'ok', cached: true, asOf: first.sources[1].asOf, stale: false },
    ]);
    const year = await query('temperature', '--where', 'date>=2016-01-01', '--where', 'date<=2016-12-31');
    assert.deepEqual(means(year), [
      [366, '11.6107'],
      [366, '16.4702'],
    ]);
  });

  it("leaves no owner's id in the platform's home, or in any log", async () => {
    const owners = new Set<string>((await query('activity')).rows.map(({ owner }) => owner));
    await query('activity', '--where', `owner=${[...owners][0]}`);
    await sekisho('query', 'activity', '--where', `steps=x${[...owners][0]}`, ...home('kenko-lab'));
    const files = [...readFiles(state)].filter(([name]) => name.startsWith('platform/') || name.endsWith('.log'));
    assert.ok(files.some(([name, bytes]) => name === 'platform/serve.log' && bytes.includes('query-invalid')));
    for (const [name, bytes] of files)
      for (const owner of owners) assert.ok(!bytes.includes(owner), `${owner} in ${name}`);
  });

  it('keeps keys, grants and consent through a stop and a start', async () => {
    await ok(
      'consent',
      'set',
      'no',
      '--home',
      join(state, 'gateways/london'),
      '--owner',
      '1503960366',
      '--type',
      'health-research',
      '--data',
      'activity',
    );
    await eventually(async () => assert.deepEqual(figures(await query('activity'), 'steps').slice(0, 2), [465, 17]));
    const kept = () => [...readFiles(state)].filter(([name]) => /\.(pem|key|jwe|yaml)$/.test(name));
    const before = kept();
    assert.equal(await up.stop(), 0);
    assert.equal((await sekisho('query', 'activity', ...home('kenko-lab'))).code, 4);
    up = await bringUp();
    assert.deepEqual(figures(await query('activity', '--no-cache'), 'steps').slice(0, 2), [465, 17]);
    assert.deepEqual(kept(), before);
  });

  it('goes on without a gateway that is killed, and says that the result is partial', async () => {
    process.kill(Number(/^gateway +tokyo .* (\d+)$/m.exec(up.output.stderr)![1]), 'SIGKILL');
    const { code, stdout } = await sekisho(
      'query',
      'temperature',
      '--no-cache',
      '--format',
      'json',
      ...home('kenko-lab'),
    );
    const { rows, sources } = JSON.parse(stdout);
    assert.deepEqual([code, rows.length, sources.map(({ status }) => status)], [4, 3621, ['ok', 'unreachable']]);
    assert.match(up.output.stderr, /tokyo has stopped \(SIGKILL\)/);
  });

  it('leaves no party running when it is killed itself', async () => {
    await up.stop('SIGKILL');
    await eventually(async () =>
      assert.match((await sekisho('token', ...home('kenko-lab'))).stderr, /Cannot reach the platform/),
    );
  });
});
