import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Accumulator } from '../../protocol/moments.js';
import { refused } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { assertFigures, directly } from '../support/figures.js';
import { holderOf } from '../support/wire.js';
import { useWorld } from '../support/world.js';

/** On the 1st, owners o0 to o6 have rows; on the 2nd o0 to o4; on the 3rd, o0 alone has many. o6 said No. */
const STEPS = [
  ...[7, 5].flatMap((owners, day) =>
    Array.from({ length: owners }, (_, n) => `o${n},2026-0${day + 1}-0${day + 1},${100 * n + day},note`),
  ),
  ...Array(9).fill('o0,2026-03-03,77777,note'),
  'o1,2026-03-03,,note',
];

describe('statistics', () => {
  const the = useWorld('all', {
    files: {
      'steps.csv': ['owner,day,count,note', ...STEPS].join('\n'),
      'london/research/consent.csv': `Owner,steps\n${[0, 1, 2, 3, 4, 5].map((n) => `o${n},Yes\n`).join('')}o6,No\n`,
      'london-rain.csv': 'day,mm\n2025-12-31,1000000000.5\n2026-01-03,1000000001\n2026-01-05,\n',
      'tokyo-rain.csv': 'day,mm\n2026-01-02,1000000002\n2026-02-04,1000000003.25\n',
    },
  });
  const stats = (dataId: string, options) => the.world.client().stats(dataId, options);
  afterEach(() => the.world.rules([]));

  it('merge the parts of several gateways, for every kind of group, without losing a small spread', async () => {
    const { rows } = await the.world.query('rain');
    const dated = rows.map((row: any) => ({
      ...row,
      year: Number(row.day.slice(0, 4)),
      'day.month': Number(row.day.slice(5, 7)),
    }));
    for (const by of [[], ['_country'], ['year'], ['day.month', '_gateway'], ['day']])
      assertFigures((await stats('rain', { field: 'mm', by })).groups, directly(dated, 'mm', by), 1e-7);
    assert.deepEqual((await stats('rain', { field: 'mm', where: ['mm<0'] })).groups, []);
  });

  it('come out the same however the values are split (seed 8)', () => {
    fc.assert(
      fc.property(
        fc.array(
          fc.array(
            fc.integer({ min: -1e6, max: 1e6 }).map((n) => 1e6 + n / 7),
            { minLength: 2 },
          ),
          { minLength: 1 },
        ),
        (parts) => {
          const whole = new Accumulator();
          for (const values of parts) {
            const part = new Accumulator();
            for (const value of values) part.add(value);
            whole.merge(part.moments);
          }
          const { m2, ...others } = whole.moments;
          assertFigures(
            [{ ...others, sd: Math.sqrt(m2 / (others.count - 1)) }],
            directly(
              parts.flat().map((x) => ({ x })),
              'x',
              [],
            ),
          );
        },
      ),
      { seed: 8 },
    );
  });

  it('withhold a group of fewer than 5 consenting owners, say so, and log only those behind the rest', async () => {
    const { groups, sources } = await stats('steps', { field: 'count', by: ['month'] });
    assert.deepEqual(
      groups.map(({ month, count, max }) => [month, count, max]),
      [
        [1, 6, 500],
        [2, 5, 401],
      ],
    );
    assert.equal(sources[0].withheld, true);
    const { rows, aggregate, owners } = the.world.disclosures().at(-1);
    assert.deepEqual([rows, aggregate, owners.length], [0, { field: 'count', by: ['month'], groups: 2, rows: 11 }, 6]);
    assert.equal((await stats('steps', { field: 'count' })).sources[0].withheld, undefined);
    assert.match(
      (await the.world.run('lab', 'stats', 'steps', '--field', 'count', '--by', 'day')).stderr,
      /london withheld some groups/,
    );
  });

  it('are all that a rule for aggregates lets cross, and then tell nothing of one owner', async () => {
    const { world } = the;
    await world.rules([{ name: 'sums', data: 'steps', allow: 'aggregate' }]);
    await refused(world.query('steps', { cache: false }), 'policy-denied');
    const { page } = await holderOf(world);
    await refused(page(), 'policy-denied');
    await refused(world.client().analyse({ kind: 'quantiles', dataId: 'steps', field: 'count' }), 'policy-denied');
    assert.equal((await stats('steps', { field: 'count' })).groups[0].count, 20);
    for (const options of [{ by: ['owner'] }, { where: ['owner!=o1'] }])
      await refused(stats('steps', { field: 'count', ...options }), 'field-hidden');
    assert.deepEqual(
      await stats('steps', { field: 'count', where: ['count=500'] }),
      await stats('steps', { field: 'count', where: ['count=501'] }),
    );
  });

  it('see fields only as the caller may', async () => {
    await the.world.rules([{ name: 'r', data: 'steps', coarsen: { count: 250 }, hide: 'day' }]);
    assert.equal((await stats('steps', { field: 'count', where: ['count<1000'] })).groups[0].max, 500);
    assert.equal((await stats('steps', { field: 'count', where: ['count<1000'] })).groups[0].sum, 1500);
    await refused(stats('steps', { field: 'count', by: ['month'] }), 'field-hidden');
  });

  it('name what is wrong with a question', async () => {
    await refused(stats('steps', { field: 'note' }), 'query-invalid', /"note" is no field of numbers/);
    await refused(stats('steps', { field: 'count', by: ['days'] }), 'query-invalid', /Did you mean "day"/);
    await refused(stats('steps', { field: 'count', by: ['count'] }), 'query-invalid', /has a figure of that name/);
    await refused(stats('steps', { field: 'count', group: ['day'] }), 'query-invalid', /"group"/);
  });

  it('take their least number of owners from the configuration, and say when a gateway is missing', async () => {
    const { world } = the;
    world.configure('london', { minimumOwners: 6 });
    await world.restart('london');
    assert.equal((await stats('steps', { field: 'count', by: ['month'] })).groups.length, 1);
    await world.stop('tokyo');
    await refused(stats('rain', { field: 'mm' }), 'partial-result', /tokyo/);
    const { code, stdout, stderr } = await sekisho(
      'stats',
      'rain',
      '--field',
      'mm',
      '--format',
      'json',
      '--home',
      world.home('lab'),
    );
    assert.deepEqual([code, JSON.parse(stdout)[0].count, /lacks rows from tokyo/.test(stderr)], [4, 2, true]);
  });
});
