import assert from 'node:assert/strict';
import { holdingsOf } from '../../../gateway/features/owner-rights/export.js';
import { GroupCommit } from '../../../runtime/database/group-commit.js';
import { refused } from '../../support/checks.js';
import { useNgsi } from '../../support/ngsi.js';

describe('a count at the NGSIv2 endpoint', () => {
  const the = useNgsi();
  const { add } = GroupCommit.prototype;
  beforeEach(() => {
    for (const owner of ['a', 'b', 'c']) the.door.meter(`meter-${owner}`, owner);
  });
  afterEach(() => void (GroupCommit.prototype.add = add));
  const count = async (limit: number) =>
    (await the.door.call(`GET /v2/entities?type=Meter&options=count&limit=${limit}`)).count;

  it('is logged with the owners whom it counts, who are told apart from those whose rows left', async () => {
    const { world } = the.door;
    assert.equal(await count(1), '2');
    const { rows, counted, owners, ownersCountedOnly } = world.disclosures().at(-1);
    assert.deepEqual([rows, counted, owners.length, ownersCountedOnly], [1, 2, 2, 1]);
    const told = async (owner: string) =>
      (await world.atGateway((gateway) => holdingsOf(gateway, owner))).recipients.map(({ aggregated }) =>
        aggregated ? 'counted' : 'received',
      );
    assert.deepEqual([await told('a'), await told('b'), await told('c')], [['received'], [], ['counted']]);
  });

  const ownersOf = async (...owners: string[]) => {
    const { of } = await the.door.world.atGateway((gateway) => gateway.pseudonyms());
    return owners.map(of).sort();
  };
  const limitTo = (rows: number) =>
    the.door.world.rules([{ name: `At most ${rows}`, data: 'meters', quota: { rows, per: '1day' } }]);

  it('covers the owners who were asked about by name, although none of them matches', async () => {
    const cases = [
      ['id=meter-a&q=kwh>5&options=count&limit=0', ['a']],
      ['idPattern=^meter-[ab]$&q=kwh>5&options=count', ['a']],
      ['q=owner==c;kwh>5&options=count', ['c']],
      ['q=owner~=^c;kwh>5&options=count', ['c']],
      ['id=meter-a,meter-b,meter-c&q=kwh>5', ['a', 'c']],
      ['q=owner==c;kwh>5', ['c']],
      ['id=meter-b&q=kwh>5&options=count', []],
      ['idPattern=.*&q=kwh>5&options=count', []],
    ] as const;
    for (const [query, covered] of cases) {
      assert.deepEqual(await the.door.ids(`type=Meter&${query}`), []);
      const { rows, owners, ownersCountedOnly = 0 } = the.door.world.disclosures().at(-1);
      assert.deepEqual([rows, owners, ownersCountedOnly], [0, await ownersOf(...covered), covered.length], query);
    }
  });

  it('uses a row of a quota at each guess, right or wrong, and whether or not the entity can be seen', async () => {
    await limitTo(5);
    const answers: unknown[] = [];
    for (const [id, guess] of [
      ['a', 64],
      ['a', 32],
      ['b', 0],
      ['a', 0],
      ['a', 2],
      ['a', 1],
    ]) {
      const { status, count } = await the.door.call(
        `GET /v2/entities?id=meter-${id}&q=kwh>${guess}&options=count&limit=0`,
      );
      answers.push(count ?? status);
    }
    assert.deepEqual(answers, ['0', '0', '0', '1', '0', 429]);
  });

  it('uses as many rows of a quota as it counts, also for a type', async () => {
    await limitTo(7);
    const statuses: number[] = [];
    for (const path of ['entities?type=Meter&options=count&limit=1', 'types', 'types/Meter', 'types/Meter'])
      statuses.push((await the.door.call(`GET /v2/${path}`)).status);
    assert.deepEqual(statuses, [200, 200, 200, 429]);
  });

  it('cannot be had unlogged from the other routes that say whether something is there', async () => {
    const { world } = the.door;
    assert.equal((await the.door.call('HEAD /v2/entities?options=count')).status, 405);
    assert.equal((await the.door.call('GET /v2/entities/meter-a/attrs/none')).status, 404);
    assert.deepEqual(world.disclosures().at(-1).owners, await ownersOf('a'));
    assert.deepEqual((await the.door.call('GET /v2/types?options=values')).json, ['Meter']);
    assert.deepEqual(world.disclosures().at(-1).owners, await ownersOf('a', 'c'));
  });

  it('cannot be had unlogged or free from a statistic that says only that it is withheld', async () => {
    const { world } = the.door;
    await limitTo(1);
    const guess = () => world.client().stats('meters', { field: 'kwh', where: ['owner=a', 'kwh>0'] });
    const { groups, sources } = await guess();
    assert.deepEqual([groups, sources[0].withheld], [[], true]);
    assert.deepEqual(world.disclosures().at(-1).owners, await ownersOf('a'));
    await refused(guess(), 'quota-exceeded');
  });

  it('is made again where a counted owner withdraws before it is recorded', async () => {
    GroupCommit.prototype.add = async function (item) {
      GroupCommit.prototype.add = add;
      await the.door.world.consent('c', false, 'meters');
      return add.call(this, item);
    };
    assert.equal(await count(0), '1');
  });
});
