import assert from 'node:assert/strict';
import { eventually } from '../../support/checks.js';
import { useNgsi } from '../../support/ngsi.js';

describe('writing through the NGSIv2 endpoint', () => {
  const the = useNgsi();
  const HOMES = { 'fiware-servicepath': '/homes' };
  const status = async (route: string, body?: unknown, headers = {}) =>
    (await the.door.call(route, body, { ...HOMES, ...headers })).status;
  const valuesOf = (id: string) =>
    Object.fromEntries(Object.entries<any>(the.door.broker.get(id)).map(([name, one]) => [name, one.value ?? one]));
  const sent = () => the.door.broker.requests.filter(({ method }) => method !== 'GET').length;
  const landlord = (allow = ['write'], ...more: object[]) =>
    the.door.world.rules([
      { name: 'landlord', for: { application: 'panel' }, data: 'meters', allow, where: 'building=A' },
      ...more,
    ]);

  it('is denied where no rule speaks, and deleting needs its own rule', async () => {
    the.door.meter('m1', 'a');
    assert.equal(await status('PATCH /v2/entities/m1/attrs', { kwh: { value: 2 } }), 403);
    await landlord();
    assert.deepEqual(
      [
        await status('DELETE /v2/entities/m1'),
        await status('POST /v2/op/update', { actionType: 'delete', entities: [{ id: 'm1' }] }),
        sent(),
      ],
      [403, 403, 0],
    );
    await landlord(['delete']);
    assert.deepEqual([await status('DELETE /v2/entities/m1'), the.door.broker.entities], [204, []]);
  });

  it('checks the entity before and after, on every route', async () => {
    const { door } = the;
    door.meter('ours', 'a');
    door.meter('theirs', 'a', { building: 'B' });
    await landlord();
    const B = { building: { value: 'B' } };
    for (const [route, body] of [
      ['PATCH /v2/entities/theirs/attrs', { building: { value: 'A' } }],
      ['PATCH /v2/entities/ours/attrs', B],
      ['POST /v2/entities/ours/attrs', B],
      ['PUT /v2/entities/ours/attrs', { owner: { value: 'a' } }],
      ['PUT /v2/entities/ours/attrs/building', B.building],
      ['PUT /v2/entities/ours/attrs/building/value', 'B'],
      ['DELETE /v2/entities/ours/attrs/building'],
      ['PUT /v2/entities/ours/attrs/owner/value', 'b'],
      ['PUT /v2/entities/ours/attrs/owner/value', 'c'],
      ['POST /v2/entities', { id: 'new', type: 'Meter', owner: { value: 'a' }, ...B }],
      ['POST /v2/entities?options=upsert', { id: 'ours', type: 'Meter', ...B }],
      [
        'POST /v2/op/update',
        {
          actionType: 'update',
          entities: [
            { id: 'ours', kwh: { value: 9 } },
            { id: 'ours', ...B },
          ],
        },
      ],
    ] as [string, unknown?][])
      assert.equal(await status(route, body), 403, route);
    assert.equal(
      await status('POST /v2/entities?options=upsert,keyValues', {
        id: 'theirs',
        type: 'Meter',
        owner: 'a',
        building: 'A',
      }),
      422,
    );
    assert.equal(sent(), 0);
    assert.match(
      door.world.entries().findLast(({ kind }) => kind === 'refusal').reason,
      /would take the entity out of what it may write/,
    );
  });

  it('creates, appends, updates, replaces and removes, and logs each without a value', async () => {
    const { door } = the;
    await landlord();
    const created = await door.call(
      'POST /v2/entities?options=keyValues',
      { id: 'urn:m,1', type: 'Meter', owner: 'a', building: 'A' },
      HOMES,
    );
    assert.deepEqual([created.status, created.headers.location], [201, '/v2/entities/urn:m%2C1?type=Meter']);
    const at = '/v2/entities/urn:m%2C1/attrs';
    assert.deepEqual(
      [
        await status(`PATCH ${at}`, { kwh: { value: 1 } }),
        await status(`PUT ${at}/kwh`, { value: 1 }),
        await status(`POST ${at}?options=append`, { kwh: { value: 4242 }, secret: { value: 1 } }),
        await status(`POST ${at}?options=append`, { kwh: { value: 2 } }),
        await status(`PUT ${at}/kwh/value`, 4243.5, { 'content-type': 'text/plain' }),
        await status(`DELETE ${at}/secret`),
      ],
      [422, 404, 204, 422, 204, 204],
    );
    assert.deepEqual(valuesOf('urn:m,1'), { id: 'urn:m,1', type: 'Meter', owner: 'a', building: 'A', kwh: 4243.5 });
    assert.equal(await status(`PUT ${at}?options=keyValues`, { owner: 'a', building: 'A' }), 204);
    assert.deepEqual(valuesOf('urn:m,1'), { id: 'urn:m,1', type: 'Meter', owner: 'a', building: 'A' });
    const writes = door.world
      .entries()
      .filter(({ kind }) => kind === 'write')
      .slice(-5);
    assert.deepEqual(
      writes.map(({ action, fields, owners }) => `${action} ${fields} ${owners.length}`),
      [
        'create owner,building 1',
        'update kwh,secret 1',
        'update kwh 1',
        'update secret 1',
        'update owner,building,kwh 1',
      ],
    );
    assert.doesNotMatch(JSON.stringify([writes, door.world.logs]), /urn:m|4243\.5/);
  });

  it('neither writes nor wipes what the caller may not see, and takes nothing that cannot be checked', async () => {
    const { door } = the;
    door.meter('m1', 'a', { unlisted: 1 });
    await landlord(['write'], { name: 'hide', data: 'meters', hide: 'secret' });
    const patch = (attributes: object) => status('POST /v2/entities/m1/attrs?options=keyValues', attributes);
    assert.deepEqual([await patch({ secret: 1 }), await status('DELETE /v2/entities/m1/attrs/secret')], [403, 403]);
    for (const attributes of [
      { unlisted: 2 },
      { kwh: 'many' },
      { building: ['A', 'B'] },
      { kwh: { $inc: 1 } },
      { dateExpires: '2026-01-01' },
      { 'a b': 1 },
      { building: 'x=y' },
      { id: 'm2' },
      {},
    ])
      assert.equal(await patch(attributes), 400, JSON.stringify(attributes));
    assert.deepEqual(
      [await status('DELETE /v2/entities/m1/attrs/kwh', undefined, { 'fiware-servicepath': '/#' }), sent()],
      [400, 0],
    );
    assert.equal(await status('PUT /v2/entities/m1/attrs?options=keyValues', { owner: 'a', building: 'A' }), 204);
    assert.deepEqual(valuesOf('m1'), { id: 'm1', type: 'Meter', owner: 'a', building: 'A', secret: 7, unlisted: 1 });
  });

  it("keeps a coarse owner's fields from being written, and no other owner's", async () => {
    const { door } = the;
    await door.world.run(
      'london',
      'consent',
      'set',
      'coarse',
      '--owner',
      'z',
      '--type',
      'research',
      '--data',
      'meters',
    );
    door.meter('m1', 'a');
    door.meter('m2', 'z');
    await landlord(['write'], { name: 'coarse', data: 'meters', consent: 'coarse', coarsen: { kwh: 10 } });
    const put = (id: string, name: string, value: unknown) => status(`PUT /v2/entities/${id}/attrs/${name}`, { value });
    assert.deepEqual(
      [
        await put('m1', 'kwh', 2),
        await put('m2', 'kwh', 2),
        await put('m2', 'owner', 'a'),
        await put('m2', 'secret', 1),
      ],
      [204, 403, 403, 204],
    );
  });

  it('finds an id that a broker would take for a pattern, whatever is withheld beside it', async () => {
    const { door } = the;
    for (const id of ['m!1', 'm-1']) door.meter(id, 'b');
    await landlord();
    for (const id of ['m.1', 'a+b', 'x[']) {
      door.meter(id, 'a');
      assert.equal(await status(`PUT /v2/entities/${encodeURIComponent(id)}/attrs/kwh`, { value: 2 }), 204, id);
    }
  });

  it('neither shows nor writes attributes outside the model once a rule changes a field', async () => {
    const { door } = the;
    door.broker.add({ id: 'l1', type: 'Lamp', watts: 17, copy: 17 });
    await door.world.rules([{ name: 'r', data: 'lamps', allow: ['read', 'write'], coarsen: { watts: 10 } }]);
    assert.deepEqual((await door.call('GET /v2/entities/l1?options=keyValues')).json, {
      id: 'l1',
      type: 'Lamp',
      watts: 10,
    });
    assert.equal((await door.call('PUT /v2/entities/l1/attrs/copy', { value: 1 })).status, 403);
  });

  it('lets no two changes pass that are each allowed alone, but not together', async () => {
    const { door } = the;
    door.meter('m1', 'a');
    await landlord(['write'], { name: 'small', data: 'meters', allow: 'write', where: 'kwh<5' });
    const both = await Promise.all(
      [{ building: 'B' }, { kwh: 9 }].map((change) => status('PATCH /v2/entities/m1/attrs?options=keyValues', change)),
    );
    assert.deepEqual(both.sort(), [204, 403]);
  });

  it('sends nothing that is not in the log, and says when the broker took only part of a batch', async () => {
    const { door } = the;
    await landlord();
    const batch = {
      actionType: 'append',
      entities: ['m1', 'm2'].map((id) => ({ id, type: 'Meter', owner: 'a', building: 'A' })),
    };
    const mend = door.world.breakInserts('london', 'audit');
    assert.deepEqual([await status('POST /v2/op/update?options=keyValues', batch), sent()], [500, 0]);
    mend();
    door.broker.interfere = (response) => sent() === 2 && Boolean(response.writeHead(500).end());
    assert.deepEqual((await door.call('POST /v2/op/update?options=keyValues', batch, HOMES)).json, {
      error: 'PartialUpdate',
      description: 'The broker took the first 1 of 2 changes, and then failed.',
    });
  });

  it("ends the platform's cached pages", async () => {
    const { door } = the;
    door.broker.add({ id: 'l1', type: 'Lamp', watts: 1 });
    await door.world.rules([{ name: 'r', data: 'lamps', allow: 'write' }]);
    await eventually(async () => assert.equal((await door.world.query('lamps')).cached, true));
    assert.equal((await door.call('PUT /v2/entities/l1/attrs/watts/value', 2)).status, 204);
    await eventually(async () => assert.equal((await door.world.query('lamps')).rows[0].watts, 2));
  });
});
