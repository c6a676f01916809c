import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { pino } from 'pino';
import { freePort } from '../../cli/federation/layout.js';
import { usageOf } from '../../gateway/audit/reports.js';
import { takeCacheReport } from '../../gateway/features/cache-hits/take-report.js';
import { servePlatform } from '../../global-platform/serve.js';
import { readIdentity } from '../../home/identity.js';
import { certifyOwnServer } from '../../privacy-ca/home.js';
import { cacheReport } from '../../protocol/messages/cache-report.js';
import { randomId } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { all, eventually } from '../support/checks.js';
import { callConsole, signedIn } from '../support/console.js';
import { PACE } from '../support/pace.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf, send } from '../support/wire.js';
import { DAY, MINUTE, useWorld } from '../support/world.js';

onEachStore("the platform's reports of cache hits", () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });
  const ofKind = (wanted: string) => the.world.entries().filter(({ kind }) => kind === wanted);
  const hits = () => ofKind('cache').reduce((sum, entry) => sum + entry.hits, 0);
  const waiting = () => the.world.sql('platform', 'select hits from hit_counts order by served_at');
  const logged = (count: number) => eventually(() => assert.deepEqual([hits(), waiting()], [count, []]));

  /** The reference of a page that came with a token. */
  async function cachedPage() {
    await holderOf(the.world);
    return JSON.parse(the.world.sql('platform', "select terms from pages where data_id = 'steps'")[0].terms).reference;
  }
  const lineFor = (page: string, more = {}) => ({
    id: randomId(),
    page,
    hits: 2,
    at: formatTime(the.world.now),
    ...more,
  });
  function report(lines: any[], { as = 'platform', signer = as, gateway = 'london' }: Record<string, string> = {}) {
    const body = cacheReport.sign({ gateway, country: 'GB', lines }, readIdentity(the.world.home(signer)).key);
    return send(the.world, 'london', '/v1/cache-reports', { as, body });
  }

  it('count each hit, of a page that came with a token and of one that was asked for, with its owners', async () => {
    for (const options of [{}, {}, ...Array(3).fill({ where: ['count>100'] })]) await the.world.query('steps', options);
    await logged(4);
    const entries = the.world.entries();
    for (const { page, rows, owners, by, application } of ofKind('cache'))
      assert.deepEqual(
        [rows, owners, by, application],
        [entries[page].rows, entries[page].owners, 'platform (JP)', 'lab'],
      );
    const { delivered, fromCache } = (await the.world.atGateway(({ db }) => usageOf(db))).find(
      ({ dataId }) => dataId === 'steps',
    )!;
    assert.deepEqual([delivered, fromCache], [2 * 4 + 3 * 1, 2 * 4 + 2 * 1]);
  });

  it('stand in the log as they were signed, with the certificate once', async () => {
    const page = await cachedPage();
    const lines = [lineFor(page), lineFor(page)];
    for (const line of lines) await report([line]);
    const [first, second] = ofKind('cache').map((entry) => entry.report);
    const { publicKey } = new X509Certificate(Buffer.from(first.certificate, 'base64'));
    assert.deepEqual(
      [first, second].flatMap(({ signed }) => cacheReport.verify(signed, publicKey).lines),
      lines,
    );
    assert.equal(second.certificate, undefined);
  });

  it('are sent when the platform stops', async () => {
    await the.world.query('steps');
    await the.world.stop('platform');
    assert.deepEqual([hits(), waiting()], [1, []]);
  });

  it('outlast a restart while the gateway is down, with one line for each quarter of an hour', async () => {
    const client = the.world.client();
    await client.requestTokens();
    await the.world.stop('london');
    const times: string[] = [];
    for (const count of [3, 2]) {
      the.world.now += 15 * MINUTE;
      times.push(formatTime(the.world.now));
      for (let hit = 0; hit < count; hit++) await all(client.query('rain'));
    }
    await the.world.restart('platform');
    assert.deepEqual(waiting(), [{ hits: 3 }, { hits: 2 }]);
    the.world.now += 10 * MINUTE;
    await the.world.start('london');
    await logged(5);
    assert.deepEqual(
      ofKind('cache').map(({ servedAt }) => servedAt),
      times,
    );
  });

  it('add up over replicas', async () => {
    const { world } = the;
    const { sign } = await holderOf(world);
    const port = await freePort();
    const replica = await servePlatform(world.home('platform'), {
      clock: world.clock,
      log: pino({ enabled: false }),
      addresses: { listen: { host: '127.0.0.1', port } },
      ...PACE,
    });
    try {
      for (const more of [{}, { port }, {}, { port }, { port }]) {
        const { status } = await send(world, 'platform', '/v1/gateways/london/data', {
          as: 'lab',
          ...sign({ cache: true }),
          ...more,
        });
        assert.equal(status, 200);
      }
      await logged(5);
    } finally {
      await replica.stop();
    }
    assert.equal(hits(), 5);
  });

  it('count once, however often and in whatever order they are sent', async () => {
    const line = lineFor(await cachedPage());
    await Promise.all([report([line]), report([line, line])]);
    await the.world.restart('london');
    for (const total of [2, 5, 3, 5]) assert.equal((await report([{ ...line, hits: total }])).status, 204);
    assert.deepEqual(
      ofKind('cache').map((entry) => entry.hits),
      [2, 3],
    );
  });

  it("are refused unless this gateway's platform has signed them for it, with counts that can be", async () => {
    const line = lineFor(await cachedPage());
    const answers = [
      await report([line], { as: 'lab' }),
      await report([line], { signer: 'lab' }),
      await report([line], { gateway: 'tokyo' }),
      ...(await Promise.all([0, -1, 1.5, 10_000_001].map((count) => report([{ ...line, hits: count }])))),
    ];
    the.world.configure('london', { platform: { name: 'another', country: 'JP' } });
    await the.world.restart('london');
    answers.push(await report([line]));
    assert.deepEqual(
      answers.map(({ code }) => code),
      [
        'certificate-wrong-party',
        'signature-invalid',
        'gateway-unknown',
        ...Array(4).fill('message-malformed'),
        'certificate-wrong-party',
      ],
    );
    assert.equal(hits(), 0);
  });

  it('have each line that cannot be true logged as a refusal, once, and the others counted', async () => {
    const page = await cachedPage();
    const at = (offset: number) => ({ at: formatTime(the.world.now + offset) });
    const lines = [
      lineFor('A'.repeat(22)),
      lineFor(randomId()),
      lineFor(page, at(-6 * MINUTE)),
      lineFor(page, at(6 * MINUTE)),
      lineFor(page, at(MINUTE)),
    ];
    for (const sent of [lines, lines]) assert.equal((await report(sent)).status, 204);
    assert.deepEqual(
      ofKind('cache').map(({ servedAt }) => servedAt),
      [formatTime(the.world.now)],
    );
    the.world.now += DAY + 1;
    await report([lineFor(page)]);
    assert.deepEqual(
      ofKind('refusal')
        .filter(({ door }) => door === 'cache-report')
        .map(({ code }) => code),
      ['not-found', 'not-found', ...Array(3).fill('timestamp-stale')],
    );
  });

  it('are not counted again when they come back after the gateway has forgotten them', async () => {
    const line = lineFor(await cachedPage());
    await report([line]);
    the.world.now += 31 * DAY;
    const { certificate, key } = readIdentity(the.world.home('platform'));
    const signed = cacheReport.sign({ gateway: 'london', country: 'GB', lines: [line] }, key);
    await the.world.atGateway((gateway) => takeCacheReport(gateway, certificate, signed));
    assert.deepEqual([hits(), ofKind('refusal').at(-1).code], [2, 'timestamp-stale']);
  });

  it("are not counted for another entry that has taken the page's index, as after a restore", async () => {
    const page = await cachedPage();
    const { index, grant } = the.world.disclosures().find(({ dataId }) => dataId === 'steps');
    the.world.sql(
      'london',
      `update audit set entry = replace(entry, '${grant}', '${randomId()}') where position = ${index}`,
    );
    await report([lineFor(page)]);
    assert.deepEqual([hits(), ofKind('refusal').at(-1).code], [0, 'not-found']);
  });

  it('leave out a page without a reference, as a gateway of release 1 seals it', async () => {
    const page = await cachedPage();
    the.world.sql('platform', `update pages set terms = replace(terms, ',"reference":"${page}"', '')`);
    assert.equal((await the.world.query('steps')).cached, true);
    await the.world.stop('platform');
    assert.deepEqual([hits(), waiting()], [0, []]);
  });

  it("show in the CA's log page and flows, with the cache's country", async () => {
    const { world } = the;
    await world.query('steps');
    await logged(1);
    const regulator = await signedIn(world, 'GB', 'regulator');
    await eventually(async () => {
      const { json } = await callConsole(world, 'GB', 'GET /api/log', { gateway: 'london', kind: 'cache' }, regulator);
      assert.deepEqual(
        json.items.map(({ entry }) => entry.hits),
        [1],
      );
    });
    const { flows } = (await callConsole(world, 'GB', 'GET /api/flows', undefined, regulator)).json;
    const { fromCache, cacheCountry } = flows.find(({ dataId }) => dataId === 'steps');
    assert.deepEqual([fromCache, cacheCountry], [4, 'JP']);
  });

  it('are left out of the log page of a CA of release 1, which would refuse it', async () => {
    await report([lineFor(await cachedPage())]);
    const { credentials } = await the.world.atCa('GB', certifyOwnServer);
    const { json } = await send(the.world, 'london', '/v1/oversight/log', { as: credentials, body: '{"provedAt":0}' });
    assert.deepEqual([hits(), json.entries[0].index], [2, ofKind('cache')[0].index - 1]);
  });
});
