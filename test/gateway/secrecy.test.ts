import assert from 'node:assert/strict';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { folderWith } from '../support/files.js';
import { NgsiEndpoint } from '../support/ngsi.js';
import { holderOf } from '../support/wire.js';

const FIELDS = ['id', 'owner', 'building', 'kwh', 'secret'];
const junk = fc.constantFrom<unknown>(null, 'text', 3, 4.5, 1e300);

/** Each released row has two versions of what the caller may not see of it. `tens` is what coarsening leaves. */
const unseen = fc.record({ secret: fc.oneof(fc.nat(3), junk), units: fc.nat(9), name: fc.nat(999) });
const released = fc.array(
  fc.record({
    owner: fc.constantFrom('a', 'c'),
    building: fc.constantFrom('A', 'B'),
    tens: fc.nat(2),
    unseen: fc.tuple(unseen, unseen),
  }),
  { minLength: 2, maxLength: 8 },
);
const withheld = fc.array(
  fc.record({
    name: fc.nat(999),
    owner: fc.constantFrom('b', 'd', 'A', null),
    building: fc.constantFrom('A', 'B', null),
    kwh: fc.oneof(fc.nat(29), junk),
    secret: junk,
  }),
  { maxLength: 25 },
);

const condition = fc.tuple(
  fc.constantFrom(...FIELDS),
  fc.constantFrom('=', '!=', '<', '>=', '>'),
  fc.constantFrom('10', '15', '2', 'A', 'b'),
);
const query = fc.record({
  conditions: fc.array(condition, { maxLength: 2 }),
  order: fc.option(fc.constantFrom(...FIELDS), { nil: undefined }),
  descending: fc.boolean(),
  size: fc.integer({ min: 1, max: 4 }),
  offset: fc.nat(2),
});

describe('what a caller may not see', () => {
  const file = join(folderWith(), 'cloud.db');
  let door: NgsiEndpoint;
  before(async () => {
    new Sqlite(file).exec('create table meters (id primary key, owner, building, kwh, secret)').close();
    door = await NgsiEndpoint.open({
      files: { 'gb/privacy.csv': 'Rule,*\nr,Privacy\n' },
      edit(london, { model }) {
        model.lamps = { id: 'string', owner: 'string', building: 'string', kwh: 'number', secret: 'integer' };
        london.data.lamps = { database: `sqlite:${file}`, table: 'meters', key: 'id' };
      },
    });
  });
  after(() => door.close());

  function store(rows: any[]) {
    door.broker.entities = [];
    const db = new Sqlite(file).exec('pragma synchronous = off; delete from meters');
    for (const row of rows) {
      db.prepare('insert into meters values (:id, :owner, :building, :kwh, :secret)').run(row);
      door.broker.add({ ...row, type: 'Meter' }, { path: '/homes' });
    }
    db.close();
  }

  for (const hidden of [['secret'], ['secret', 'id']]) {
    it(`changes no answer, count, cursor length or error, with ${hidden.join(' and ')} hidden (seed 11)`, async () => {
      await door.world.rules([{ name: 'r', data: ['meters', 'lamps'], hide: hidden, coarsen: { kwh: 10 } }]);
      const { page } = await holderOf(door.world, 'lab', ['meters', 'lamps']);
      let rowsSeen = 0;

      const observe = async ({ conditions, order, descending, size, offset }) => {
        const seen: unknown[] = [];
        for (const dataId of ['meters', 'lamps']) {
          for (let cursor, pages = 0; pages++ === 0 || cursor;) {
            const asked = {
              dataId,
              query: { where: conditions.map((one) => one.join('')), order, descending, pageSize: size, cursor },
            };
            const { rows, next, message } = await page(asked).catch((error) => error);
            seen.push(message ?? [rows, next?.length]);
            rowsSeen += rows?.length ?? 0;
            cursor = next;
          }
        }
        const q = conditions
          .map(([field, operator, value]) => `${field}${operator === '=' ? '==' : operator}${value}`)
          .join(';');
        const search = [
          q && `q=${encodeURIComponent(q)}`,
          order && `orderBy=${descending ? '!' : ''}${order}`,
          `limit=${size}&offset=${offset}&options=count`,
        ]
          .filter(Boolean)
          .join('&');
        for (const path of [`entities?${search}`, 'types', 'entities/7-x0']) {
          const { status, text, count } = await door.call(`GET /v2/${path}`);
          seen.push([status, text, count]);
        }
        return seen;
      };

      await fc.assert(
        fc.asyncProperty(released, fc.tuple(withheld, withheld), query, async (rows, others, asked) => {
          const observed: unknown[] = [];
          for (const version of [0, 1]) {
            store([
              ...others[version].map(({ name, ...row }, n) => ({ ...row, id: `${n === 0 ? 7 : name}-x${n}` })),
              ...rows.map(
                (
                  {
                    owner,
                    building,
                    tens,
                    unseen: {
                      [version]: { secret, units, name },
                    },
                  },
                  n,
                ) => ({
                  id: `${hidden.includes('id') ? name : 5}-${n}`,
                  owner,
                  building,
                  kwh: 10 * tens + units,
                  secret,
                }),
              ),
            ]);
            observed.push(await observe(asked));
          }
          assert.deepEqual(observed[0], observed[1]);
        }),
        { seed: 11, numRuns: 40 },
      );
      assert.ok(rowsSeen > 100, `only ${rowsSeen} rows were compared`);
    });
  }
});
