import assert from 'node:assert/strict';
import fc from 'fast-check';
import { LAB_ONLY, pass, WITH_RECEIVERS } from '../support/chain.js';
import { MINUTE, useWorld } from '../support/world.js';

const FIELDS = ['owner', 'day', 'count', 'note'];
const ROWS = Array.from({ length: 40 }, (_, n) => ({
  owner: 'abcd'[n % 4],
  day: `2026-01-${10 + (n % 17)}`,
  count: (n * 37) % 100,
  note: `row-${n}`,
}));
const CONDITIONS = {
  'count>=20': (row) => row.count >= 20,
  'count<80': (row) => row.count < 80,
  'day>2026-01-13': (row) => row.day > '2026-01-13',
  'owner!=c': (row) => row.owner !== 'c',
};

describe('chains of delegations', () => {
  const the = useWorld('all', {
    files: { ...WITH_RECEIVERS.files, 'steps.csv': [FIELDS, ...ROWS.map(Object.values)].join('\n') },
    edit: WITH_RECEIVERS.edit,
  });
  // Notes are never restricted, so that rows can be told apart.
  const restriction = fc.constantFrom<object | undefined>(
    undefined,
    undefined,
    { hide: 'day' },
    { coarsen: { count: 10 } },
    { coarsen: { count: 15, day: '1wk' } },
  );
  const step = fc.record({
    restriction,
    minutes: fc.integer({ min: 5, max: 200 }),
    fields: fc.option(fc.subarray(FIELDS.slice(0, 3)), { nil: undefined }),
    where: fc.subarray(Object.keys(CONDITIONS), { maxLength: 1 }),
  });

  it('give no descendant a row, a field, a finer value or a second that its parent lacks (seed 8)', async function () {
    this.timeout(180_000);
    const { world } = the;
    let [links, rowsSeen] = [0, 0];
    await fc.assert(
      fc.asyncProperty(
        fc.shuffledSubarray(['rival', 'second', 'firm'], { minLength: 2 }),
        restriction,
        fc.array(step, { minLength: 3, maxLength: 3 }),
        async (receivers, first, steps) => {
          world.now += 180 * MINUTE;
          const names = ['lab', ...receivers];
          await world.rules([
            ...LAB_ONLY,
            ...[first, ...steps.map((one) => one.restriction)].flatMap((more, index) =>
              more && names[index]
                ? { name: `r${index}`, for: { application: names[index] }, data: 'steps', ...more }
                : [],
            ),
          ]);
          const rowsOf = async (name: string) => (await world.query('steps', { cache: false }, name)).rows;
          let parent = await rowsOf('lab');
          const ends = [world.now + 120 * MINUTE];
          for (const [index, name] of receivers.entries()) {
            const { minutes, fields, where } = steps[index];
            const made = await pass(world, names[index], name, {
              for: `${minutes}min`,
              where,
              fields: fields && [...fields, 'note'],
            }).catch((error) => {
              assert.equal(error.code, 'field-hidden');
            });
            if (!made) break;
            ends.push(Math.min(ends[index], world.now + minutes * MINUTE));
            assert.equal(Date.parse(made.expiresAt), ends.at(-1));
            const own = await rowsOf(name);
            const above = new Map(parent.map((row) => [row.note, row]));
            const expected = ROWS.filter(
              (row) =>
                above.has(row.note) &&
                where.every((text) => CONDITIONS[text](row)) &&
                (name !== 'firm' || row.owner === 'a'),
            );
            assert.deepEqual(own.map(({ note }) => note).sort(), expected.map(({ note }) => note).sort());
            for (const field of FIELDS.filter((one) => own.some((row) => one in row))) {
              assert.ok(field in parent[0] && (!fields || [...fields, 'note'].includes(field)), `${name} has ${field}`);
              // What the parent cannot tell apart, the child cannot.
              const shown = new Map(own.map((row) => [above.get(row.note)![field], row[field]]));
              for (const row of own) assert.equal(row[field], shown.get(above.get(row.note)![field]));
            }
            [parent, links, rowsSeen] = [own, links + 1, rowsSeen + own.length];
          }
          for (let index = ends.length - 1; index > 0; index--) {
            if (world.now < ends[index]) {
              world.now = ends[index] - 1;
              await rowsOf(names[index]);
              world.now += 1;
            }
            await assert.rejects(rowsOf(names[index]), { kind: 'refused' });
          }
        },
      ),
      { seed: 8, numRuns: 30 },
    );
    assert.ok(links >= 30 && rowsSeen >= 200, `${links} links and ${rowsSeen} rows`);
  });
});
