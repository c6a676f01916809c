import assert from 'node:assert/strict';
import { holdingsOf } from '../../../gateway/features/owner-rights/export.js';
import { GroupCommit } from '../../../runtime/database/group-commit.js';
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

  it('is made again where a counted owner withdraws before it is recorded', async () => {
    GroupCommit.prototype.add = async function (item) {
      GroupCommit.prototype.add = add;
      await the.door.world.consent('c', false, 'meters');
      return add.call(this, item);
    };
    assert.equal(await count(0), '1');
  });
});
