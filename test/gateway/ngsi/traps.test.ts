import assert from 'node:assert/strict';
import { METER, useNgsi } from '../../support/ngsi.js';

describe('the traps for a gateway in front of a broker', () => {
  const the = useNgsi({
    edit(london, { model }, broker) {
      london.ngsi.origins = ['https://panel.example'];
      model.offices = METER;
      london.data.offices = { broker, service: 'city', path: '/homes/offices', type: 'Meter' };
    },
  });
  const hiding = (more = {}) =>
    the.door.world.rules([{ name: 'r', data: ['meters', 'offices'], hide: 'secret', ...more }]);
  const mixed = () =>
    Array.from({ length: 150 }, (_, n) => the.door.meter(`m${100 + n}`, n % 5 === 4 ? 'a' : 'b'))
      .filter(({ owner }) => owner.value === 'a')
      .map(({ id }) => id);

  it('1: a hidden attribute cannot be probed by a filter, an order or a count', async () => {
    const { door } = the;
    door.meter('m1', 'a');
    await hiding({ coarsen: { location: '10km' } });
    for (const query of [
      'q=secret>5',
      'q=!secret',
      "q='secret'.x==1",
      'mq=secret.unit',
      'orderBy=!secret',
      'q=secret==7&options=count&limit=0',
    ])
      assert.equal((await door.call(`GET /v2/entities?${query}`)).status, 403, query);
    assert.equal((await door.call('POST /v2/op/query', { expression: { q: 'secret==7' } })).status, 403);
    for (const call of [
      ['GET /v2/entities?georel=near&geometry=point&coords=51,0'],
      ['GET /v2/entities?orderBy=geo:distance'],
      ['POST /v2/op/query', { expression: { georel: 'near' } }],
    ] as [string, object?][])
      assert.equal((await door.call(...call)).status, 400);
    assert.deepEqual(door.broker.requests, []);
    assert.deepEqual(await door.ids('q=location.coordinates==51.5014'), []);
  });

  it('2: pages are full, since they are cut after the filter', async () => {
    const ids = mixed();
    assert.deepEqual([await the.door.ids(), await the.door.ids('offset=20')], [ids.slice(0, 20), ids.slice(20)]);
  });

  it('3: the count is that of released entities, is sent only when asked for, and a browser may read it', async () => {
    const { door } = the;
    mixed();
    const origin = 'https://panel.example';
    const { count, headers } = await door.call('GET /v2/entities?options=count&limit=1', undefined, { origin });
    assert.deepEqual(
      [
        count,
        headers['access-control-allow-origin'],
        /Fiware-Total-Count/.test(headers['access-control-expose-headers']),
      ],
      ['30', origin, true],
    );
    const plain = await door.call('GET /v2/entities', undefined, { origin: 'https://other.example' });
    assert.deepEqual([plain.count, plain.headers['access-control-allow-origin']], [undefined, undefined]);
    assert.equal(
      (await door.call('OPTIONS /v2/entities', undefined, { origin, 'x-auth-token': undefined })).status,
      204,
    );
  });

  it("4: the broker's default limit cuts nothing short, and ties keep their order across pages and types", async () => {
    const { door } = the;
    const ids = [
      ...mixed(),
      ...Array.from({ length: 1100 }, (_, n) => door.broker.add({ id: `z${1000 + n}`, type: 'Lamp', kwh: 1 }).id),
    ];
    door.broker.entities.reverse();
    const paged: string[] = [];
    for (let offset = 0; offset < 1200; offset += 400)
      paged.push(...(await door.ids(`orderBy=kwh&limit=400&offset=${offset}`)));
    assert.deepEqual(paged, ids);
    assert.equal((await door.world.query('lamps', { cache: false })).rows.length, 1100);
  });

  it('5: no choice of attributes, built-ins or metadata brings more than is allowed', async () => {
    const { door } = the;
    door.meter('m1', 'a', {
      unlisted: 'leak',
      dateModified: 'leak',
      kwh: { value: 1, metadata: { TimeInstant: { type: 'Text', value: 'leak' } } },
    });
    await hiding();
    assert.deepEqual((await door.call('GET /v2/entities/m1?attrs=secret')).json, { id: 'm1', type: 'Meter' });
    for (const query of ['attrs=*', 'attrs=*,secret,dateModified,unlisted', 'metadata=*', 'options=values'])
      assert.doesNotMatch((await door.call(`GET /v2/entities?${query}`)).text, /secret|leak|,7\]/);
    assert.doesNotMatch((await door.call('POST /v2/op/query', { attrs: [] })).text, /secret|leak/);
    for (const query of ['q=unlisted', 'mq=kwh.TimeInstant']) assert.deepEqual(await door.ids(query), []);
  });

  it("6: no caller's own subscription reaches the broker, to outlive a consent", async () => {
    const { door } = the;
    const terms = {
      subject: { entities: [{ idPattern: '.*', type: 'Meter' }] },
      notification: { http: { url: door.broker.url } },
    };
    assert.deepEqual(
      [
        (await door.call('POST /v2/subscriptions', terms)).status,
        (await door.call('PATCH /v2/subscriptions/1', terms)).status,
        (await door.call('GET /v2/subscriptions')).json,
      ],
      [403, 404, []],
    );
    assert.deepEqual(door.broker.requests, []);
  });

  it('7: no condition, template or previous value tells what is coarsened', async () => {
    const { door } = the;
    door.meter('m1', 'a', { kwh: { value: 17, metadata: { previousValue: { type: 'Number', value: 16 } } } });
    await hiding({ coarsen: { kwh: 10 } });
    assert.deepEqual((await door.call('GET /v2/entities/m1/attrs/kwh?metadata=previousValue')).json, {
      type: 'Number',
      value: 10,
      metadata: {},
    });
    assert.deepEqual(
      [await door.ids('q=kwh>16'), await door.ids('q=kwh==10'), await door.ids('q=kwh<11')],
      [[], ['m1'], ['m1']],
    );
    const custom = {
      subject: { condition: { expression: { q: 'kwh>16' } } },
      notification: { httpCustom: { url: `${door.broker.url}/\${kwh}` } },
    };
    assert.equal((await door.call('POST /v2/subscriptions', custom)).status, 400);
  });

  it('8: no caller can have the broker call an address, and the broker is told to stay local', async () => {
    const { door } = the;
    assert.match(
      (await door.call('POST /v2/registrations', { provider: { http: { url: door.broker.url } } })).json.description,
      /^Registrations are not served/,
    );
    await door.ids();
    assert.deepEqual(
      new Set(door.broker.requests.map(({ url }) => url.searchParams.get('options'))),
      new Set(['skipForwarding']),
    );
  });

  it("9: the caller's tenant and path only choose among those configured", async () => {
    const { door } = the;
    door.meter('home', 'a');
    for (const [id, where] of Object.entries({
      office: { path: '/homes/offices' },
      stray: { path: '/homes/other' },
      foreign: { service: 'other', path: '/homes' },
    }))
      door.broker.add({ id, type: 'Meter', owner: 'a' }, where);
    const under = async (path?: string, service = 'CITY') =>
      (await door.ids('', { 'fiware-servicepath': path, 'fiware-service': service })).join(' ');
    assert.deepEqual(
      [
        await under(),
        await under('/#'),
        await under('/homes/'),
        await under('/homes/#'),
        await under('/home/#'),
        await under('/homes/other, /homes/offices'),
        await under('/#', 'other'),
        await under('/#', ''),
      ],
      ['home office', 'home office', 'home', 'home office', '', 'office', '', ''],
    );
    for (const bad of [['homes'], ['/a/#/b'], ['/#', 'ci-ty']] as [string, string?][])
      await assert.rejects(under(...bad), /BadRequest/);
    assert.deepEqual(
      new Set(
        door.broker.requests.map(
          ({ headers }) => `${headers['fiware-service']} ${headers['fiware-servicepath']} ${headers['x-auth-token']}`,
        ),
      ),
      new Set(['city /homes undefined', 'city / undefined', 'city /homes/offices undefined']),
    );
  });

  it('10: an entity that is withheld looks like one that is absent, and makes no id ambiguous', async () => {
    const { door } = the;
    await door.world.rules([{ name: 'r', data: 'meters', allow: ['read', 'write', 'delete'] }]);
    const calls = [
      ['GET /v2/entities/m1'],
      ['GET /v2/entities/m1/attrs/kwh'],
      ['PATCH /v2/entities/m1/attrs', { kwh: { value: 2 } }],
      ['PUT /v2/entities/m1/attrs/kwh/value', 2],
      ['DELETE /v2/entities/m1'],
    ] as [string, unknown?][];
    const answers = () =>
      Promise.all(calls.map(async (call) => door.call(...call).then(({ status, text }) => `${status} ${text}`)));
    const absent = await answers();
    door.meter('m1', 'b');
    assert.deepEqual([await answers(), absent.every((answer) => answer.startsWith('404'))], [absent, true]);
    door.broker.add({ id: 'm1', type: 'Lamp' });
    assert.equal((await door.call('GET /v2/entities/m1')).json.type, 'Lamp');
    door.broker.add({ id: 'm1', type: 'Meter' }, { path: '/homes/offices' });
    assert.equal((await door.call('GET /v2/entities/m1')).error, 'TooManyResults');
  });

  it('11: every route that is served keeps a hidden attribute in, and any other is refused by name', async () => {
    const { door } = the;
    door.meter('m1', 'a', { secret: 4242 });
    door.meter('m2', 'b');
    await hiding();
    for (const path of [
      'entities',
      'entities/m1',
      'entities/m1/attrs',
      'entities/m1/attrs/secret',
      'entities/m1/attrs/secret/value',
      'types',
      'types/Meter',
    ])
      assert.doesNotMatch((await door.call(`GET /v2/${path}`)).text, /secret|4242/);
    assert.deepEqual(
      [(await door.call('GET /v2/types/Meter')).json.count, (await door.call('GET /v2/types?options=values')).json],
      [1, ['Meter']],
    );
    door.broker.requests = [];
    for (const route of [
      'GET /v2',
      'GET /version',
      'POST /v2/op/notify',
      'GET /v1/contextEntities',
      'GET /admin/log',
      'GET /v2/entities/../../admin/log',
      'GET /history/v2/attrs',
    ])
      assert.ok((await door.call(route)).json.description.includes(route.split(' ')[1]), route);
    assert.deepEqual(door.broker.requests, []);
  });

  it('12: consent holds in forms and choices that leave the owner out', async () => {
    const { door } = the;
    door.meter('m1', 'a', { kwh: 1 });
    door.meter('m2', 'b', { kwh: 2 });
    door.meter('m3', ['a', 'b'] as any, { kwh: 3 });
    assert.deepEqual((await door.call('GET /v2/entities?options=values&attrs=kwh')).json, [[1]]);
    assert.deepEqual((await door.call('GET /v2/entities?options=keyValues&attrs=kwh')).json, [
      { id: 'm1', type: 'Meter', kwh: 1 },
    ]);
  });

  it('13: an id is decoded once and means only itself, and a pattern is POSIX and cannot stall', async () => {
    const { door } = the;
    const ids = ['a%2Cb', 'a+b', 'a,b', 'a.b,c', 'aXb,c', 'a', 'b', '..', 'a\\b', `${'a'.repeat(200)}!`];
    for (const id of ids) door.meter(id, 'a');
    for (const id of ids) assert.equal((await door.call(`GET /v2/entities/${encodeURIComponent(id)}`)).json.id, id);
    const matching = (pattern: string) => door.ids(`idPattern=${encodeURIComponent(pattern)}`);
    assert.deepEqual(
      [await matching('^a[[:upper:]]b'), await matching('^a[\\+]b$'), await matching('^(a+)+$')],
      [['aXb,c'], ['a+b', 'a\\b'], ['a']],
    );
  });

  it('14: nothing reaches the broker without a credential, and no answer tells where it is', async () => {
    const { door } = the;
    for (const token of [undefined, 'guess'])
      assert.equal((await door.call('GET /v2/entities', undefined, { 'x-auth-token': token })).error, 'Unauthorized');
    assert.deepEqual(door.broker.requests, []);
    door.broker.interfere = (response) => Boolean(response.destroy());
    const { status, text } = await door.call('GET /v2/entities');
    assert.deepEqual([status, text.includes(new URL(door.broker.url).port)], [503, false]);
  });
});
