import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { revokeApiKeys } from '../../../gateway/admin/api-keys.js';
import { eventually } from '../../support/checks.js';
import { useDoor } from '../../support/door.js';
import { readFiles } from '../../support/files.js';

describe('a subscription at the NGSIv2 door', () => {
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
  const the = useDoor({
    scheme: 'http',
    edit: (london) => (london.ngsi.callbacks = [{ application: 'panel', country: 'GB', url }]),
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
});
