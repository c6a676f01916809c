import assert from 'node:assert/strict';
import { TableSet } from '../../policies/tables/table-set.js';
import { formatTime } from '../../protocol/time.js';
import { refused } from '../support/checks.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, DAY, HOUR, MINUTE, useWorld } from '../support/world.js';

describe("a gateway's decision", () => {
  const the = useWorld('all');
  const { decide } = TableSet.prototype;
  let evaluations = 0;
  before(() => {
    TableSet.prototype.decide = function (...given) {
      evaluations++;
      return decide.apply(this, given);
    };
  });
  after(() => void (TableSet.prototype.decide = decide));
  beforeEach(async () => {
    // Ten in the morning, so that no test passes midnight by chance.
    the.world.now = (Math.floor(the.world.now / DAY) + 1) * DAY + 10 * HOUR;
    await the.world.rules([]);
  });

  const NOTES = { query: { fields: ['note'], order: 'note' } };
  const costOf = async (request: () => Promise<unknown>) => {
    const before = evaluations;
    await request();
    return evaluations - before;
  };

  it('is made once for a grant, a shape of query and an epoch', async () => {
    const [lab, rival] = [await holderOf(the.world), await holderOf(the.world, 'rival')];
    const { next } = await lab.page({ query: { ...NOTES.query, pageSize: 1 } });
    const costs = {
      again: await costOf(() => lab.page(NOTES)),
      nextPage: await costOf(() => lab.page({ query: { ...NOTES.query, cursor: next } })),
      otherValues: await costOf(() => lab.page({ query: { ...NOTES.query, where: ['count>7'] } })),
      otherShape: await costOf(() => lab.page({ query: { fields: ['count'] } })),
      otherGrant: await costOf(() => rival.page(NOTES)),
      nextEpoch: await the.world.consent('z', true).then(() => costOf(() => lab.page(NOTES))),
    };
    assert.deepEqual(costs, { again: 0, nextPage: 0, otherValues: 0, otherShape: 1, otherGrant: 1, nextEpoch: 1 });
  });

  it('is not used again for a query with other conditions, owners or fields', async () => {
    const lab = await holderOf(the.world);
    const notes = async (query = {}, more = {}) =>
      (await lab.page({ query: { ...NOTES.query, ...query }, ...more })).rows.flat();
    assert.deepEqual(await notes(), CONSENTED_NOTES);
    assert.deepEqual(await notes({ where: ['count=300'] }), ['row-c1']);
    assert.deepEqual(await notes({ where: ['count=100'] }), ['row-a1', 'row-c2']);
    assert.deepEqual(await notes({}, { ownerAttributes: ['age<40'] }), ['row-a1', 'row-a2']);
    assert.deepEqual(await notes({ descending: true }), CONSENTED_NOTES.toReversed());
    assert.deepEqual(await notes({ fields: ['count'] }), [100, null, 300, 100]);
    assert.deepEqual(await notes(), CONSENTED_NOTES);
  });

  it('is made anew for each request where a rule asks the time', async () => {
    const { world } = the;
    await world.rules([
      { name: 'Mornings', data: 'steps', allow: 'read', when: { time: { zone: 'UTC', to: '10:30' } } },
    ]);
    const lab = await holderOf(world);
    await lab.page(NOTES);
    world.now += 30 * MINUTE;
    await refused(lab.page(NOTES), 'policy-denied', /only when/);
  });

  it('gives each page its own cache period', async () => {
    const { world } = the;
    const lab = await holderOf(world);
    for (const step of [0, 7 * MINUTE, HOUR]) {
      world.now += step;
      assert.equal(
        (await lab.post(lab.sign({ ...NOTES, cache: true, query: { ...NOTES.query, pageSize: 1 + step / MINUTE } })))
          .status,
        200,
      );
      assert.equal(world.disclosures().at(-1).cacheUntil, formatTime(world.now + DAY));
    }
  });

  it('is made anew on a new day, on which a period of months may have another length', async () => {
    const { world } = the;
    const lab = await holderOf(world, 'lab', ['rain']);
    const page = () => lab.page({ query: { fields: ['mm'] } });
    await page();
    world.now += 13 * HOUR;
    const sameDay = await costOf(page);
    world.now += HOUR;
    assert.deepEqual([sameDay, await costOf(page)], [0, 1]);
  });

  describe('that refuses names, in fields of their own,', () => {
    const fieldsOf = async (work: Promise<unknown>, code: string) => {
      const { rule, dataId, retryAt } = await refused(work, code);
      return { rule, dataId, retryAt };
    };

    it('the row of a table', async () =>
      assert.deepEqual(await fieldsOf(the.world.query('weight'), 'policy-denied'), {
        rule: 'UK basic policy',
        dataId: 'weight',
        retryAt: undefined,
      }));

    it('a quota, and when it begins again', async () => {
      const { world } = the;
      await world.rules([{ name: 'Once a day', data: 'steps', quota: { requests: 1, per: '1day' } }]);
      await world.query('steps');
      assert.deepEqual(await fieldsOf(world.query('steps'), 'quota-exceeded'), {
        rule: 'Once a day',
        dataId: 'steps',
        retryAt: formatTime(world.now + 14 * HOUR),
      });
    });

    it('no rule that is for another caller', async () => {
      await the.world.rules([{ name: 'For the rival', for: { application: 'rival' }, data: 'steps', allow: 'read' }]);
      assert.deepEqual(await fieldsOf(the.world.query('steps'), 'policy-denied'), {
        rule: undefined,
        dataId: 'steps',
        retryAt: undefined,
      });
    });
  });
});
