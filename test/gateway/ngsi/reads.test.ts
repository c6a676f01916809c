import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import NGSI from 'ngsijs';
import { refused } from '../../support/checks.js';
import { needs, SHARED } from '../../support/needs.js';
import { NgsiEndpoint, point, useNgsi } from '../../support/ngsi.js';

describe('reading through the NGSIv2 endpoint', () => {
  const the = useNgsi();

  it('gives an entity, its attributes, one attribute and its value, in each form', async () => {
    const { door } = the;
    const lamp = door.broker.add({
      id: 'l1',
      type: 'Lamp',
      watts: { value: 40, metadata: { unit: { type: 'Text', value: 'W' }, age: { type: 'Number', value: 2 } } },
      spare: 40,
      tags: ['x'],
    });
    const get = async (path: string) => (await door.call(`GET /v2/entities${path}`)).json;
    assert.deepEqual([await get('/l1'), await get('/'), await get('/l1/attrs/watts')], [lamp, [lamp], lamp.watts]);
    assert.deepEqual(await get('/l1/attrs?options=keyValues'), { watts: 40, spare: 40, tags: ['x'] });
    assert.deepEqual(
      [await get('?options=values&attrs=tags,watts'), await get('/l1?options=unique')],
      [[[['x'], 40]], [40, ['x']]],
    );
    assert.deepEqual((await get('/l1?attrs=watts&metadata=unit')).watts.metadata, { unit: lamp.watts.metadata.unit });
    const [number, list] = [
      await door.call('GET /v2/entities/l1/attrs/watts/value'),
      await door.call('GET /v2/entities/l1/attrs/tags/value'),
    ];
    assert.deepEqual(
      [number.text, number.headers['content-type'], list.headers['content-type']],
      ['40', 'text/plain; charset=utf-8', 'application/json'],
    );
  });

  it('understands the query language', async () => {
    const { door } = the;
    const time = (value: string) => ({ type: 'DateTime', value });
    door.broker.add({
      id: 'l1',
      type: 'Lamp',
      watts: 10,
      name: '20',
      tags: ['red', 'old'],
      spec: { 'a.b': { c: 1 } },
      lit: true,
      seen: time('2026-01-01T10:00:00.000Z'),
    });
    door.broker.add({
      id: 'l2',
      type: 'Lamp',
      watts: { value: 20, metadata: { accuracy: { type: 'Number', value: 0.9 } } },
      name: 'a,b',
      seen: time('2026-01-02T10:00:00.000Z'),
    });
    door.broker.add({ id: 'l3', type: 'Lamp', name: 20, nothing: null });
    for (const [query, expected] of Object.entries({
      'q=watts': 'l1 l2',
      'q=!watts': 'l3',
      'q=watts==10,20;watts>10': 'l2',
      'q=watts:5..10': 'l1',
      'q=watts!=10': 'l2',
      'q=watts!=5..15': 'l2',
      'q=watts<=10.5': 'l1',
      "q=name=='20'": 'l1',
      'q=name==20': 'l3',
      "q=name=='a,b'": 'l2',
      'q=name~=^[[:alpha:]],': 'l2',
      'q=tags==old': 'l1',
      'q=tags!=old': '',
      "q=spec.'a.b'.c==1": 'l1',
      'q=lit==true': 'l1',
      'q=nothing==null': 'l3',
      'q=seen>2026-01-01T19:00:00%2B09:00': 'l2',
      'q=constructor': '',
      'mq=watts.accuracy>0.5': 'l2',
      'id=l3,l1': 'l1 l3',
      'idPattern=[23]$': 'l2 l3',
      'typePattern=^Met': '',
      'orderBy=!watts': 'l2 l1 l3',
      'orderBy=name': 'l3 l1 l2',
      'orderBy=!id&offset=1': 'l2 l1',
      'offset=9': '',
    }))
      assert.equal((await door.ids(query)).join(' '), expected, query);
    const body = {
      entities: [{ id: 'l1' }, { idPattern: '2', type: 'Lamp' }],
      attrs: ['watts'],
      expression: { q: 'watts>=10' },
    };
    assert.deepEqual((await door.call('POST /v2/op/query?options=values', body)).json, [[10], [20]]);
  });

  it("refuses what is malformed in NGSIv2's own form, without asking the broker", async () => {
    const { door } = the;
    const queries = [
      'limit=1001',
      'limit=-1',
      'offset=x',
      'attrs=',
      'id=a&idPattern=b',
      'id=a(b',
      'q=a==',
      "q=a=='b",
      'q=a=1',
      'q=a>1,2',
      'idPattern=(',
      `idPattern=${'(a{99})'.repeat(70)}`,
      'orderBy=a,!a',
      'options=keyValues,values',
      'options=x',
      'limit=1&limit=2',
    ];
    for (const path of [...queries.map((query) => `?${query}`), '/%zz', '/a%2Fb']) {
      const { status, json } = await door.call(`GET /v2/entities${path}`);
      assert.deepEqual([status, Object.keys(json), json.error], [400, ['error', 'description'], 'BadRequest'], path);
    }
    const errorOf = async (...call: [string, unknown?, object?]) => (await door.call(...call)).error;
    assert.deepEqual(
      [
        await errorOf('PUT /v2/entities', {}),
        await errorOf('POST /v2/op/query', Buffer.from('{')),
        await errorOf('POST /v2/op/query', {}, { 'content-type': 'text/xml' }),
        await errorOf('POST /v2/op/query', {}, { 'content-length': 2 ** 21 }),
      ],
      ['MethodNotAllowed', 'ParseError', 'UnsupportedMediaType', 'RequestEntityTooLarge'],
    );
    assert.deepEqual(door.broker.requests, []);
  });

  it('refuses patterns that are too large together, and a built-in that the model lacks', async () => {
    const query = (count: number) =>
      the.door.call('POST /v2/op/query', { entities: Array(count).fill({ idPattern: '(.?){100}x' }) });
    assert.deepEqual([(await query(1)).status, (await query(10)).status], [200, 400]);
    for (const parameter of ['q=dateModified>2020-01-01', 'orderBy=!dateCreated'])
      assert.match(
        (await the.door.call(`GET /v2/entities?${parameter}`)).json.description,
        /can neither filter nor sort/,
      );
  });

  it('changes fields as the rules say, and logs what left and what was counted', async () => {
    const { door } = the;
    door.meter('m1', 'a', { kwh: 17 });
    door.meter('m2', 'c', { location: { type: 'geo:point', value: '51.5014, -0.1419' } });
    await door.world.rules([
      {
        name: 'r',
        data: 'meters',
        hide: 'secret',
        coarsen: { kwh: 10, at: '1h', location: '1km' },
        pseudonymise: ['owner', 'id'],
      },
    ]);
    const { json } = await door.call('GET /v2/entities?type=Meter&orderBy=!kwh&options=keyValues,count');
    const [{ id, owner, location, ...rest }, second] = json;
    assert.deepEqual(rest, { type: 'Meter', building: 'A', kwh: 10, at: '2026-01-12T08:00:00.000Z' });
    assert.match(`${id} ${owner}`, /^[\da-f]{32} [\da-f]{32}$/);
    assert.notDeepEqual(location, point(51.5014, -0.1419).value);
    assert.equal(second.location, location.coordinates.toReversed().join(', '));
    const { door: by, application, rows, counted, owners, fields } = door.world.disclosures().at(-1);
    assert.deepEqual(
      [by, application, rows, counted, owners.length, fields.includes('secret')],
      ['ngsi', 'panel', 2, 2, 2, false],
    );
    assert.deepEqual(
      [(await door.call(`GET /v2/entities/${id}`)).status, (await door.call('GET /v2/entities/m1')).status],
      [200, 404],
    );
  });

  it('passes conditions and the page size on to the broker', async () => {
    const { door } = the;
    await door.world.rules(
      ['A', 'B'].map((name) => ({ name, data: 'meters', allow: 'read', where: `building=${name}` })),
    );
    await door.ids('type=Meter&q=kwh>5;at<2026-02-01;secret~=x&limit=7');
    const { q, limit, type } = Object.fromEntries(door.broker.requests[0].url.searchParams);
    assert.deepEqual(
      [q.split(';').sort(), limit, type],
      [['at<2026-02-01T00:00:00.000Z', "building=='A','B'", 'kwh>5'], '7', 'Meter'],
    );
    // Entities that are named are read whether or not they match, since their owners are logged either way.
    await door.ids('type=Meter&q=kwh>5&id=m1,m2');
    const named = door.broker.requests.at(-1)!.url.searchParams;
    assert.deepEqual([named.get('q'), named.get('idPattern')], ["building=='A','B'", '^m1$|^m2$']);
    // A value cannot add a statement of its own.
    await door.world.query('meters', { where: ["building=x';secret==7", 'building=A,B'], cache: false });
    assert.equal(door.broker.requests.at(-1)!.url.searchParams.get('q'), "building=='A','B'");
  });

  it('serves Get Data from the broker, and skips no entity when others are deleted between pages', async () => {
    const { door } = the;
    const ids = Array.from({ length: 90 }, (_, n) => door.meter(`m${100 + n}`, 'abc'[n % 3]))
      .filter(({ owner }) => owner.value !== 'b')
      .map(({ id }) => id);
    const seen: unknown[] = [];
    for await (const row of door.world.client().query('meters', { pageSize: 20, cache: false })) {
      if (seen.push(row.id) === 1)
        assert.deepEqual([row.at, row.location], ['2026-01-12T08:41:07Z', point(51.5014, -0.1419).value]);
      door.broker.entities = door.broker.entities.filter(({ entity }) => entity.id > row.id!);
    }
    assert.deepEqual(seen, ids);
  });

  it('gives a named error, not a short list, when the broker fails, stalls or talks nonsense halfway', async () => {
    const { door } = the;
    for (let n = 0; n < 60; n++) door.meter(`m${100 + n}`, n < 50 ? 'b' : 'a');
    const faults = [
      (r) => r.writeHead(500).end(),
      (r) => r.destroy(),
      () => 0,
      (r) => r.writeHead(200).write('['),
      (r) => r.end('[{"id"'),
      (r) => r.end('{}'),
      (r) => r.writeHead(302, { location: door.broker.url }).end(),
    ];
    for (const fault of faults) {
      door.broker.interfere = (response, url) => url.searchParams.get('offset') !== '0' && (fault(response), true);
      const { status, error } = await door.call('GET /v2/entities?type=Meter');
      assert.deepEqual([status, error], [503, 'ServiceUnavailable'], String(fault));
    }
    await refused(door.world.query('meters', { pageSize: 5, cache: false }), 'source-unavailable');
  });
});

describe('the NGSIv2 endpoint and real clients and data', () => {
  let door: NgsiEndpoint | undefined;
  afterEach(() => door?.close());

  it('passes each example entity of Smart Data Models through unchanged', async function () {
    needs(this, 'shared data');
    const folder = join(SHARED, 'data/ngsi');
    const examples = readdirSync(folder)
      .filter((name) => name.endsWith('.normalized.json'))
      .map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
    door = await NgsiEndpoint.open({
      edit(london, { model }, broker) {
        for (const [n, { type }] of examples.entries())
          [model[`e${n}`], london.data[`e${n}`]] = [
            { id: 'string' },
            { broker, service: 'examples', type, otherAttributes: true },
          ];
      },
    });
    const headers = { 'fiware-service': 'examples' };
    const stored = examples.map((example) => door!.broker.add(example, { service: 'examples' }));
    assert.deepEqual((await door.call('GET /v2/entities?limit=100', undefined, headers)).json, stored);
    const valid = stored.filter(({ id }) => !/[ /]/.test(id));
    assert.equal(valid.length, 54);
    for (const entity of valid) {
      const path = `GET /v2/entities/${encodeURIComponent(entity.id)}?type=${entity.type}`;
      assert.equal((await door.call(path, undefined, headers)).text, JSON.stringify(entity));
      const values = Object.fromEntries(
        Object.entries<any>(entity).map(([name, one]) => [name, typeof one === 'string' ? one : one.value]),
      );
      assert.deepEqual((await door.call(`${path}&options=keyValues`, undefined, headers)).json, values);
    }
  });

  it('lets ngsijs list, page, count, create, update and delete', async () => {
    door = await NgsiEndpoint.open({ scheme: 'http' });
    await door.world.rules([{ name: 'r', data: 'meters', allow: ['read', 'write', 'delete'] }]);
    for (let n = 0; n < 45; n++) door.meter(`m${100 + n}`, 'abc'[n % 3]);
    const { v2 } = new NGSI.Connection(door.url, { headers: { 'X-Auth-Token': door.key } });
    const scope = { service: 'city', servicepath: '/homes' };
    const pages = [
      await v2.listEntities({ ...scope, count: true }),
      await v2.listEntities({ ...scope, offset: 20, keyValues: true }),
    ];
    assert.deepEqual(
      [
        pages[0].count,
        ...pages.map(({ results }) => results.length),
        new Set(pages.flatMap(({ results }) => results.map(({ id }) => id))).size,
      ],
      [30, 20, 10, 30],
    );

    await v2.updateEntityAttributes({ id: 'm100', kwh: 5 }, { ...scope, keyValues: true });
    await v2.replaceEntityAttributeValue({ ...scope, id: 'm102', attribute: 'kwh', value: 6 });
    await v2.batchUpdate({ actionType: 'append', entities: [{ id: 'm103', type: 'Meter', kwh: { value: 7 } }] }, scope);
    await v2.createEntity({ id: 'new', type: 'Meter', owner: 'a', kwh: 8 }, { ...scope, keyValues: true });
    await v2.deleteEntity({ ...scope, id: 'm105' });
    assert.deepEqual((await v2.listEntities({ ...scope, q: 'kwh>1', attrs: 'kwh', values: true })).results, [
      [5],
      [6],
      [7],
      [8],
    ]);
    assert.equal((await v2.listTypes(scope)).results[0].count, 30);
    await assert.rejects(v2.getEntity({ ...scope, id: 'm101' }), NGSI.NotFoundError);
    await assert.rejects(
      v2.createEntity({ id: 'new', type: 'Meter', owner: 'a' }, { ...scope, keyValues: true }),
      NGSI.AlreadyExistsError,
    );
  });
});
