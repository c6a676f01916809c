import assert from 'node:assert/strict';
import { eraseOwner } from '../../../gateway/features/owner-rights/erase.js';
import { json, sekisho } from '../../support/command.js';
import { useNgsi } from '../../support/ngsi.js';

const UUID = 'abcdef01-0000-4000-8000-00000000000a';
const UPPER = UUID.toUpperCase();
const MIXED = 'AbCdEf01-0000-4000-8000-00000000000a';

describe("owners' ids in a broker", () => {
  const the = useNgsi({
    files: {
      'london/research/consent.csv': `Owner,*\n${UUID},Yes\n42,Yes\n0043,No\n`,
      'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,meters people pasts,90days\n',
    },
    edit(london, { model, applications }, broker) {
      Object.assign(model, {
        people: { owner: 'string', age: 'integer' },
        pasts: { owner: 'string', time: 'datetime' },
      });
      london.data.people = { broker, service: 'city', type: 'Person', columns: { owner: 'id' } };
      london.data.pasts = { history: broker, service: 'past', type: 'Person', columns: { owner: 'id' } };
      london.data.badges = { broker, service: 'city', type: 'Badge' };
      model.badges = { id: 'string', owner: 'string' };
      applications.lab.wants.GB = ['meters', 'people', 'pasts'];
    },
  });
  const owners = async (dataId: string, ...where: string[]) =>
    (await the.door.world.query(dataId, { where })).rows.map(({ owner }) => owner);
  beforeEach(() => {
    for (const [index, owner] of [UPPER, MIXED, '４２', '42.0', '0043 '].entries()) the.door.meter(`m${index}`, owner);
    for (const id of [UPPER, MIXED, '42.0']) {
      the.door.broker.add({ id, type: 'Person', age: 33 });
      the.door.broker.records.push({ type: 'Person', id, time: '2026-01-01T00:00:00.000Z', values: {} });
    }
  });

  it('are canonical in rows and for consent, and stay as they are in entities', async () => {
    assert.deepEqual(await owners('meters'), [UUID, UUID, '42', '42']);
    await the.door.world.rules([{ name: 'No ages', data: 'people', hide: 'age' }]);
    assert.deepEqual(await the.door.ids('type=Person'), ['42.0', UPPER, MIXED]);
    assert.equal((await the.door.call('GET /v2/entities/m0')).json.owner.value, UPPER);
  });

  for (const dataId of ['meters', 'people', 'pasts'])
    it(`are found in every spelling by a condition, in ${dataId}`, async () => {
      assert.deepEqual(await owners(dataId, `owner=${UPPER}`), [UUID, UUID]);
      assert.deepEqual(await owners(dataId, 'owner>=abc'), [UUID, UUID]);
      assert.deepEqual(await owners(dataId, 'owner=42'), dataId === 'meters' ? ['42', '42'] : ['42']);
    });

  it('ask the broker for a UUID by a pattern that takes any letter case', async () => {
    await owners('meters', `owner=${UUID}`);
    const pattern = new RegExp(the.door.broker.requests[0].url.searchParams.get('q')!.replace('owner~=', ''));
    assert.deepEqual(
      [UUID, MIXED, UUID.replace('1', '2')].map((id) => pattern.test(id)),
      [true, true, false],
    );
  });

  it('let nothing be written for an owner who said No, in another spelling of their id', async () => {
    await the.door.world.rules([{ name: 'Panel', data: 'meters', allow: ['read', 'write'] }]);
    const create = async (id: string, owner: string) =>
      (
        await the.door.call(
          'POST /v2/entities?options=keyValues',
          { id, type: 'Meter', owner },
          { 'fiware-servicepath': '/homes' },
        )
      ).status;
    assert.deepEqual([await create('new-1', '００４３'), await create('new-2', UPPER)], [403, 201]);
  });

  it('keep an erased owner out of non-privacy data, also where the id is held as a number', async () => {
    for (const [index, owner] of ['７７', '77.0', 77, '077'].entries())
      the.door.broker.add({ id: `b${index}`, type: 'Badge', owner });
    await the.door.world.atGateway((gateway) => eraseOwner(gateway, '77'));
    assert.deepEqual(await the.door.ids('type=Badge'), ['b3']);
  });

  it('are said to be barred, not deleted, by an erasure', async () => {
    const { stdout } = await sekisho('owner', 'erase', UPPER, '--home', the.door.world.home('london'));
    assert.match(stdout, /would delete 0 rows.*\n2 rows in the live source of meters would be barred/);
    const { rows, deleted, barred } = await json(
      'owner',
      'erase',
      '0043',
      '--confirm',
      '--home',
      the.door.world.home('london'),
    );
    assert.deepEqual([rows, deleted, barred], [1, 0, 1]);
  });

  it('are barred although the broker is down', async () => {
    the.door.meter('late', 'only-there');
    await the.door.world.consent('only-there', true, 'meters');
    the.door.broker.interfere = (response) => Boolean(response.writeHead(503).end());
    const { stdout } = await the.door.world.run('london', 'owner', 'erase', 'only-there', '--confirm');
    assert.match(stdout, /live source of meters are barred too\. It could not be read/);
    the.door.broker.interfere = () => false;
    assert.deepEqual(await owners('meters', 'owner=only-there'), []);
  });
});
