import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { pino } from 'pino';
import { freePort } from '../../../cli/federation/layout.js';
import { serveGateway } from '../../../gateway/app/serve.js';
import { eraseOwner } from '../../../gateway/features/owner-rights/erase.js';
import { sweepLastSent } from '../../../gateway/features/subscriptions/last-sent.js';
import { markRestored } from '../../../gateway/features/witness/restore.js';
import { revokeApiKeys } from '../../../gateway/grants/manage-api-keys.js';
import { eventually } from '../../support/checks.js';
import { readFiles } from '../../support/files.js';
import { useNgsi } from '../../support/ngsi.js';
import { onEachStore } from '../../support/postgres.js';
import { DAY } from '../../support/world.js';

onEachStore('a subscription at the NGSIv2 endpoint', () => {
  const received: any[] = [];
  const callback = createServer(async (request, response) => {
    received.push({ path: request.url, ...JSON.parse(Buffer.concat(await request.toArray()).toString()) });
    response.writeHead(request.url!.endsWith('moved') ? 302 : 200, { location: '/elsewhere' }).end('thanks');
  });
  let url = '';
  before(async () => {
    await once(callback.listen(0, '127.0.0.1'), 'listening');
    url = `http://127.0.0.1:${(callback.address() as any).port}/panel`;
  });
  const the = useNgsi({
    scheme: 'http',
    edit(london) {
      london.ngsi.callbacks = [{ application: 'panel', country: 'GB', url }];
      london.data.lamps.path = '/streets';
    },
  });
  after(() => callback.close());
  beforeEach(async () => {
    received.length = 0;
    await the.door.world.consent('a', true, 'meters');
    the.door.broker.subscriptions.clear();
    for (const owner of ['a', 'b', 'c']) the.door.meter(owner, owner);
  });

  const terms = (more: any = {}) => ({
    subject: { entities: [{ idPattern: '.*', type: 'Meter' }], condition: more.condition },
    notification: { http: { url: more.url ?? url }, attrsFormat: 'keyValues', attrs: ['kwh', 'secret'] },
  });
  const subscribe = async (more = {}, headers = {}) => {
    const answer = await the.door.call('POST /v2/subscriptions', terms(more), headers);
    assert.equal(answer.status, 201, answer.text);
    return answer.headers.location;
  };
  /** Notifications keep their order, so once this one has come, all before it have been decided. */
  const upTo = async (kwh: number) => {
    await the.door.broker.change('c', { kwh });
    await eventually(() => assert.equal(received.at(-1)?.data[0].kwh, kwh));
    return received
      .splice(0)
      .slice(0, -1)
      .flatMap(({ data }) => data);
  };

  it('is decided at each delivery, by the consent and the rules of that moment', async () => {
    const { broker, world } = the.door;
    await subscribe({ condition: { expression: { q: 'kwh>1' } } });
    assert.doesNotMatch(JSON.stringify([...broker.subscriptions]), /panel|kwh>1/);
    for (const [id, kwh] of [
      ['a', 0],
      ['b', 2],
      ['a', 3],
    ] as const)
      await broker.change(id, { kwh });
    assert.deepEqual(await upTo(100), [{ id: 'a', type: 'Meter', kwh: 3, secret: 7 }]);
    assert.equal(world.disclosures().length, 2);

    await world.rules([{ name: 'No secret', data: 'meters', hide: 'secret' }]);
    await broker.change('a', { kwh: 4 });
    await broker.change('a', { secret: 8 });
    assert.deepEqual(await upTo(101), [{ id: 'a', type: 'Meter', kwh: 4 }]);
    await world.consent('a', false, 'meters');
    await world.restart('london');
    await broker.change('a', { kwh: 5 });
    assert.deepEqual(await upTo(102), []);
  });

  it('is not woken by what its caller cannot see, even if it is new', async () => {
    const { broker, world } = the.door;
    await world.rules([{ name: 'No secret', data: 'meters', hide: 'secret' }]);
    await subscribe();
    await subscribe({ condition: { attrs: ['*'] } });
    await subscribe({ condition: { attrs: ['kwh', 'outsideTheModel'] } });
    assert.deepEqual(await broker.change('a', { secret: 8, outsideTheModel: 1 }), []);
    const refused = await the.door.call('POST /v2/subscriptions', terms({ condition: { attrs: ['other'] } }));
    assert.deepEqual([refused.status, broker.subscriptions.size], [400, 3]);
    assert.match(refused.text, /watches no attribute/);
  });

  it('is not woken by an attribute that is hidden later, even if its callback fails', async () => {
    const { broker, world } = the.door;
    await subscribe({ url: `${url}/moved` });
    await world.rules([{ name: 'No secret', data: 'meters', hide: 'secret' }]);
    await broker.change('a', { kwh: 4 });
    await broker.change('a', { secret: 8 });
    assert.deepEqual(await upTo(100), [{ id: 'a', type: 'Meter', kwh: 4 }]);
  });

  it('tells of an alarm each time that it comes', async () => {
    await subscribe({ condition: { attrs: ['kwh'], expression: { q: 'kwh>30' } } });
    for (const kwh of [31, 20, 31, 20, 31]) await the.door.broker.change('a', { kwh });
    assert.deepEqual(
      (await upTo(100)).map(({ kwh }) => kwh),
      [31, 31, 31],
    );
  });

  it('tells of an alarm that ended while it was throttled, inactive or refused, when that comes again', async () => {
    const { door } = the;
    const { broker, world } = door;
    const location = await subscribe({ condition: { expression: { q: 'kwh>30' } } });
    const patch = (changes: object) => door.call(`PATCH ${location}`, changes);
    const alarm = async () => {
      await broker.change('a', { kwh: 40 });
      await eventually(() => assert.equal(received.splice(0).length, 1));
    };
    const end = async () => {
      await broker.change('a', { kwh: 20 });
      await eventually(() => assert.deepEqual(world.sql('london', 'select * from last_sent'), []));
    };
    world.sql('london', 'delete from last_sent');
    await patch({ throttling: 2 });
    await alarm();
    await eventually(async () => assert.equal((await door.call(`GET ${location}`)).json.notification.timesSent, 1));
    await end();
    world.now += 3000;
    await alarm();

    await patch({ throttling: 0, status: 'inactive' });
    await end();
    await patch({ status: 'active' });
    await alarm();

    await world.rules([{ name: 'Others only', for: { application: 'lab' }, data: 'meters', allow: 'read' }]);
    await end();
    await world.rules([]);
    await alarm();
  });

  it('compares each change with the one before, where a notification has several of one entity', async () => {
    const { broker } = the.door;
    await subscribe({ condition: { expression: { q: 'kwh>30' } } });
    const [{ entity }] = broker.entities;
    const data = [40, 50, 40, 40, 20, 40].map((value) => ({ ...entity, kwh: { ...entity.kwh, value } }));
    const [{ notification }] = broker.subscriptions.values();
    await fetch(notification.http.url, { method: 'POST', body: JSON.stringify({ data }) });
    assert.deepEqual(
      (await upTo(100)).map(({ kwh }) => kwh),
      [40, 50, 40, 40],
    );
  });

  it('tells of each change once, whichever replica hears of it', async () => {
    const { broker, world, url: doorUrl } = the.door;
    const location = await subscribe({ condition: { expression: { q: 'kwh>0' } } });
    const addressed = async () => ({ host: '127.0.0.1', port: await freePort() });
    const addresses = { listen: await addressed(), console: await addressed(), ngsi: await addressed() };
    const start = () =>
      serveGateway(world.home('london'), { clock: world.clock, log: pino({ enabled: false }), addresses });
    const { http } = [...broker.subscriptions.values()][0].notification;
    const first = http.url;
    const told = [];
    const atFirst = async (kwh: number, timesSent: number) => {
      http.url = first;
      await broker.change('a', { kwh });
      await eventually(async () =>
        assert.equal((await the.door.call(`GET ${location}`)).json.notification.timesSent, timesSent),
      );
    };
    const atSecond = async (kwh: number) => {
      const second = await start();
      http.url = first.replace(doorUrl, `http://127.0.0.1:${addresses.ngsi.port}`);
      try {
        await broker.change('a', { kwh });
        told.push(...(await upTo(100 + kwh)));
      } finally {
        await second.stop();
      }
    };
    await atFirst(1, 1);
    await atSecond(2);
    await atFirst(1, 4);
    await atSecond(1);
    await atSecond(0);
    await atFirst(1, 7);
    assert.deepEqual(
      [...told, ...(await upTo(200))].map(({ kwh }) => kwh),
      [1, 2, 1, 1],
    );
  });

  it('keeps the service path with which it was made, whatever a PATCH names', async () => {
    const { door } = the;
    const everything = { ...terms(), subject: { entities: [{ idPattern: '.*' }] } };
    const watched = () => [...door.broker.subscriptions.values()].map(({ path }) => path).sort();
    for (const [made, patched, paths] of [
      [undefined, '/homes', ['/homes', '/streets']],
      ['/homes', undefined, ['/homes']],
    ] as const) {
      const { location } = (await door.call('POST /v2/subscriptions', everything, { 'fiware-servicepath': made }))
        .headers;
      for (const changes of [{ description: 'renewed' }, everything]) {
        assert.equal((await door.call(`PATCH ${location}`, changes, { 'fiware-servicepath': patched })).status, 204);
        assert.deepEqual(watched(), paths);
      }
      await door.call(`DELETE ${location}`);
    }
  });

  it('is refused for a callback that the admin has not listed, and for a condition on a hidden attribute', async () => {
    const { door } = the;
    for (const other of [
      `${url}x`,
      `${url}/../admin`,
      `${url}/..%2Fadmin`,
      url.replace('//', '//user@'),
      url.replace('http', 'https'),
      'nonsense',
    ])
      assert.equal((await door.call('POST /v2/subscriptions', terms({ url: other }))).status, 403, other);
    assert.equal(
      (await door.call('POST /v2/subscriptions', terms(), { 'x-auth-token': await door.keyFor('stranger') })).status,
      403,
    );
    await door.world.rules([{ name: 'No secret', data: 'meters', hide: 'secret' }]);
    for (const condition of [{ attrs: ['secret'] }, { expression: { q: 'secret>1' } }])
      assert.equal((await door.call('POST /v2/subscriptions', terms({ condition }))).status, 403);
    assert.equal((await door.call('POST /v2/subscriptions', { ...terms(), notification: { mqtt: {} } })).status, 400);
    assert.equal(door.broker.subscriptions.size, 0);
  });

  it('is listed, changed and deleted by its own application alone, and follows no redirect', async () => {
    const { door } = the;
    const location = await subscribe({ url: `${url}/moved` });
    const stranger = { 'x-auth-token': await door.keyFor('other') };
    assert.deepEqual((await door.call('GET /v2/subscriptions', undefined, stranger)).json, []);
    for (const method of ['GET', 'DELETE'])
      assert.equal((await door.call(`${method} ${location}`, undefined, stranger)).status, 404);
    await upTo(1.5);
    await eventually(async () =>
      assert.match((await door.call(`GET ${location}`)).text, /"failed".*status 302|status 302.*"failed"/),
    );

    assert.equal((await door.call(`PATCH ${location}`, { notification: terms().notification })).status, 204);
    assert.deepEqual([await upTo(2.5), door.broker.subscriptions.size], [[], 1]);
    const upstream = [...door.broker.subscriptions][0];
    assert.equal((await door.call(`DELETE ${location}`)).status, 204);
    assert.equal(door.broker.subscriptions.size, 0);
    door.broker.subscriptions.set(...upstream);
    assert.deepEqual(await door.broker.change('c', { kwh: 9 }), [404]);
  });

  it('ends with its key, which is not on disk in the clear', async () => {
    const { door } = the;
    const location = await subscribe();
    assert.ok(![...readFiles(door.world.home('london')).values()].some((bytes) => bytes.includes(door.key)));
    await door.world.atGateway((gateway) => revokeApiKeys(gateway, 'panel'));
    await door.broker.change('c', { kwh: 9 });
    door.key = await door.keyFor('panel');
    await eventually(async () => assert.equal((await door.call(`GET ${location}`)).json.status, 'failed'));
    assert.deepEqual(received, []);
  });

  // Last, since it leaves the gateway on hold.
  it('keeps no value of what it sent, and forgets it on an erasure, a deletion, a restore, and after 30 days', async () => {
    const { door } = the;
    const { world, broker } = door;
    world.sql('london', 'delete from last_sent');
    const kept = () => world.sql('london', 'select * from last_sent');
    const sweep = (later: number) => world.atGateway(({ db }) => sweepLastSent(db, world.now + later));
    const location = await subscribe();
    await world.consent('leaver', true, 'meters');
    door.meter('meter-of-leaver', 'leaver');
    await broker.change('meter-of-leaver', { kwh: 123.456 });
    await upTo(1.5);
    assert.deepEqual([kept().length, /leaver|123\.456/.test(JSON.stringify(kept()))], [2, false]);
    await world.atGateway((gateway) => eraseOwner(gateway, 'leaver'));
    await sweep(30 * DAY);
    assert.equal(kept().length, 1);
    await sweep(30 * DAY + 1);
    assert.equal(kept().length, 0);
    await upTo(2.5);
    await door.call(`DELETE ${location}`);
    assert.equal(kept().length, 0);
    await subscribe();
    await upTo(3.5);
    await world.atGateway((gateway) => markRestored(gateway, '2026-01-01T00:00:00Z'));
    assert.equal(kept().length, 0);
  });
});
