import assert from 'node:assert/strict';
import fc from 'fast-check';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { holdingsOf } from '../../gateway/features/owner-rights/export.js';
import { refused } from '../support/checks.js';
import { callConsole, signedIn } from '../support/console.js';
import { DATABASES, type TestDatabase } from '../support/databases.js';
import { needs } from '../support/needs.js';
import { leaveToTestAll } from '../support/parts.js';
import { World } from '../support/world.js';

const MODEL = {
  owner: 'string',
  note: 'string',
  count: 'integer',
  kg: 'number',
  ok: 'boolean',
  day: 'date',
  at: 'datetime',
  place: 'position',
  extra: 'structured',
};
/** Texts that a collation takes for equal or sorts otherwise, and one that SQL would run. */
const NOTES = ['a', 'A', 'a ', 'á', 'B', 'b', '東京', '😀', 'ｚ', "x'); drop table log; --", null];
const ROWS = Array.from({ length: 66 }, (_, n) => ({
  owner: ['a', 'c', 'b', 'A', null][n % 5],
  note: NOTES[n % NOTES.length],
  count: n % 7 === 0 ? null : (n % 4) - 1,
  kg: n % 9 === 0 ? null : (n % 6) / 4,
  ok: n % 8 === 0 ? null : n % 2 === 0,
  day: n % 13 === 0 ? null : `2026-01-0${1 + (n % 3)}`,
  at: n % 12 === 0 ? null : `2026-01-01T0${n % 4}:30:00.25${n % 2}Z`,
  place: { type: 'Point', coordinates: [139.5, n] },
  extra: { n: [n] },
}));
const RELEASED = ROWS.filter(({ owner }) => owner === 'a' || owner === 'c');

const literal = (value) => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));
/** Times have microseconds, which the model drops. Keys are past what a double holds exactly. */
const valuesOf = (row, n: number) =>
  `(${2n ** 60n + BigInt(n)}, ${[row.owner, row.note, row.count, row.kg, row.ok, row.day, row.at?.replace('T', ' ').replace('Z', '4') ?? null, `${n}, 139.5`, JSON.stringify(row.extra)].map(literal)})`;
const table = (time: string, json: string, note = 'note') =>
  `create table log (seq bigint primary key, who varchar(20), ${note} varchar(40), count integer, kg float(24), ok boolean, day date, at ${time}, place varchar(40), extra ${json})`;

const SERVERS = {
  SQLite: {
    table: table('text', 'text').replace('note varchar(40)', 'note text collate nocase'),
    slow: 'select * from log where (with recursive n(i) as (select 1 union all select i + 1 from n) select count(*) from n) > 0',
  },
  PostgreSQL: { table: table('timestamp', 'jsonb'), slow: 'select log.* from log, pg_sleep(9)' },
  MariaDB: { table: table('datetime(6)', 'json'), slow: 'select * from log where sleep(9) = 0' },
};

for (const [name, statements] of Object.entries(SERVERS)) {
  describe(`a table in ${name}`, () => {
    if (name !== 'SQLite') leaveToTestAll();
    let server: TestDatabase, world: World;
    const rowsOf = async (options = {}) =>
      (await world.query('steps', { cache: false, ...options })).rows.map((row) => ({
        ...row,
        _gateway: undefined,
        _country: undefined,
      }));
    const numbers = async (options = {}) => (await rowsOf(options)).map((row: any) => row.extra.n[0]);
    const view = (select: string) => server.sql(`drop view if exists shown; create view shown as ${select}`);

    before(async function () {
      if (name !== 'SQLite') needs(this, name as any);
      server = await DATABASES[name]();
      await server.sql(`${statements.table}; insert into log values ${ROWS.map(valuesOf)}`);
      world = await World.running({
        without: ['US'],
        files: { 'gb/cache.csv': 'Rule,steps\nr,0\n' },
        edit({ model, gateways }) {
          model.steps = MODEL;
          gateways.london.data.steps = {
            ...server.setting,
            table: 'shown',
            key: 'seq',
            columns: { owner: 'who' },
            // SQLite's reader is a process, which must start within this time on a busy machine.
            timeout: '4s',
          };
        },
      });
    });
    beforeEach(() => view('select * from log'));
    afterEach(() => world.rules([]));
    after(async () => {
      await world?.stop();
      await server?.stop();
    });

    it("gives each type's values, of the owners who said Yes and of none whose id only looks alike", async () => {
      const expected = RELEASED.toSorted((a, b) => a.owner!.localeCompare(b.owner!)).map((row) => ({
        ...row,
        _gateway: undefined,
        _country: undefined,
      }));
      assert.deepEqual(await rowsOf(), expected);
    });

    it('filters, sorts and pages as a plain model does (seed 7)', async () => {
      const choices = {
        note: NOTES.filter((note) => note),
        count: [-1, 0, 2],
        kg: [0.25, 1],
        ok: [true, false],
        day: ['2026-01-02'],
        at: ['2026-01-01T01:30:00.251Z', '2026-01-01T02:30:00.250Z'],
        owner: ['a', 'A', 'b'],
      };
      const field = fc.constantFrom(...Object.keys(choices));
      const condition = field.chain((one) =>
        fc.tuple(fc.constant(one), fc.constantFrom('=', '!=', '<', '<=', '>', '>='), fc.constantFrom(...choices[one])),
      );
      const compare = (a, b) =>
        typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Math.sign(a - b);
      await fc.assert(
        fc.asyncProperty(
          fc.array(condition, { maxLength: 2 }),
          field,
          fc.boolean(),
          fc.integer({ min: 3, max: 9 }),
          async (conditions, order, descending, pageSize) => {
            const expected = RELEASED.filter((row) =>
              conditions.every(
                ([one, operator, value]) =>
                  row[one] !== null &&
                  (operator === '!=' ? '<>' : operator).includes('<=>'[compare(row[one], value) + 1]),
              ),
            );
            const sign = descending ? -1 : 1;
            expected.sort(
              (a, b) =>
                Number(a[order] === null) - Number(b[order] === null) ||
                sign * ((a[order] === null ? 0 : compare(a[order], b[order])) || a.extra.n[0] - b.extra.n[0]),
            );
            const where = conditions.map(([one, operator, value]) => `${one}${operator}"${value}"`);
            assert.deepEqual(
              await numbers({ where, order, descending, pageSize }),
              expected.map(({ extra }) => extra.n[0]),
            );
          },
        ),
        { seed: 7, numRuns: 40 },
      );
    });

    it("gives the union of the rules' rows, and asks the database for no others", async () => {
      await world.rules([
        { name: 'one', data: 'steps', allow: 'read', where: ['note=a', 'count>=0'] },
        { name: 'two', data: 'steps', allow: 'read', where: 'kg>1' },
      ]);
      // The view's other rows all have one key, and reading two of them would be an error.
      await view(
        `select case when kg > 1 or count >= 0 then seq else 0 end as seq, who, note, count, kg, ok, day, at, place, extra from log`,
      );
      const expected = RELEASED.filter(
        ({ note, count, kg }) => (note === 'a' && count !== null && count >= 0) || kg! > 1,
      ).map(({ extra }) => extra.n[0]);
      assert.deepEqual((await numbers()).sort(), expected.sort());
    });

    it('repeats and skips no row while others come and go between pages', async () => {
      const seen: number[] = [];
      for await (const row of world.client().query('steps', { order: 'count', pageSize: 4, cache: false }) as any) {
        if (seen.push(row.extra.n[0]) % 4 === 0)
          await server.sql(
            `delete from log where seq < 100; insert into log (seq, who, count, extra) values (${seen.length}, 'a', -5, '{"n":[-1]}')`,
          );
      }
      await server.sql('delete from log where seq < 100');
      assert.deepEqual(seen.sort(), RELEASED.map(({ extra }) => extra.n[0]).sort());
    });

    it('takes a value of another type for empty, and logs no value', async () => {
      await view("select seq, who, note, count, kg, ok, day, at, 'somewhere' as place, extra from log");
      assert.deepEqual(new Set((await rowsOf()).map(({ place }: any) => place)), new Set([null]));
      assert.match(JSON.stringify(world.logs.london), /value of \\"place\\" that is not of its type/);
      assert.doesNotMatch(JSON.stringify(world.logs.london), /somewhere/);
    });

    it('lets no single value of a mistyped column decide whether a read fails', async () => {
      const outcomes: unknown[] = [];
      for (const value of ['1.5', 'n/a']) {
        await view(
          `select seq, who, note, count, case when count = 2 then '${value}' else '1' end as kg, ok, day, at, place, extra from log`,
        );
        outcomes.push(
          await rowsOf().then(
            ({ length }) => length,
            ({ code }) => code,
          ),
        );
      }
      assert.deepEqual(outcomes, Array(2).fill(RELEASED.length));
      assert.match(JSON.stringify(world.logs.london), /value of \\"kg\\" that is not of its type/);
    });

    if (name !== 'PostgreSQL') {
      it('skips no owner who sorts between two that the collation takes for one', async () => {
        const owners = ['A', ...Array.from({ length: 12 }, (_, n) => `B${n}`)];
        const all = `(${owners.map((owner, n) => `select ${n} as n, '${owner}' as who`).join(' union ')})`;
        await server.sql(`insert into log (seq, who, extra) select n, who, '{"n":[-1]}' from ${all} more`);
        if (name === 'SQLite')
          await view('select seq, who collate nocase as who, note, count, kg, ok, day, at, place, extra from log');
        const decide = async (decision: string) => {
          for (const owner of owners)
            await world.run(
              'london',
              'consent',
              'set',
              decision,
              '--owner',
              owner,
              '--type',
              'research',
              '--data',
              'steps',
            );
        };
        await decide('yes');
        const seen = new Set((await rowsOf({ pageSize: 7 })).map(({ owner }: any) => owner));
        await decide('no');
        await server.sql('delete from log where seq < 100');
        assert.deepEqual([...seen].sort(), [...owners, 'a', 'c'].sort());
      });
    }

    it('gives a named error for a missing column, a repeated key and a stall, and then recovers', async () => {
      const admin = await signedIn(world, 'london', 'admin');
      for (const [select, cause] of [
        ['select seq, who from log', /note/],
        ['select 1 as seq, who, note, count, kg, ok, day, at, place, extra from log', /"seq" is no key/],
        [statements.slow, /no answer within 4 s|time/i],
      ] as const) {
        await view(select);
        await refused(
          rowsOf(),
          'source-unavailable',
          /^london cannot read "steps" from its source\. Its log says why\.$/,
        );
        const { sources } = (await callConsole(world, 'london', 'GET /api/health', {}, admin)).json;
        assert.match(sources.find((one) => one.name === 'steps').fault, cause);
      }
      await view('select * from log');
      assert.equal((await rowsOf()).length, RELEASED.length);
    });

    it("is part of an owner's export, and releases nothing of an erased owner", async () => {
      const { rows } = await world.atGateway((gateway) => holdingsOf(gateway, 'a'));
      assert.deepEqual(
        rows.steps,
        ROWS.filter(({ owner }) => owner === 'a'),
      );
      await world.atGateway((gateway) => eraseOwner(gateway, 'a'));
      assert.deepEqual(new Set((await rowsOf()).map(({ owner }: any) => owner)), new Set(['c']));
    });
  });
}

describe("a source's settings", () => {
  const faultOf = async (setting: object, fields: object = { id: 'string', at: 'datetime' }) => {
    const edit = ({ model, gateways }) => {
      model.steps = fields;
      gateways.london.data.steps = setting;
    };
    return (await refused(World.create({ edit }), 'input-invalid')).message;
  };
  const broker = { broker: 'http://127.0.0.1:1', type: 'T' };

  it('are refused with their place and cause', async () => {
    assert.match(await faultOf({ ...broker, file: 'x.csv' }), /line \d+, column \d+: A source takes exactly one of/);
    assert.match(await faultOf({ database: 'sqlite:x', table: 't' }), /also needs "key"/);
    assert.match(await faultOf({ ...broker, table: 't' }), /"table": A source with "broker" does not take this/);
    assert.match(await faultOf({ ...broker, path: '/a/#' }), /must be one service path/);
    assert.match(await faultOf(broker, { at: 'datetime' }), /needs a field that is named "id"/);
    assert.match(
      await faultOf({ ...broker, columns: { owner: 'id' } }, { id: 'string', owner: 'string' }),
      /Another field has the same source/,
    );
    assert.match(await faultOf({ history: broker.broker, type: 'T' }), /needs a datetime field/);
    assert.match(await faultOf({ ...broker, timeout: '1h' }), /from 1s to 10s/);
  });

  it("are refused where one history's path holds another's", async () => {
    const edit = ({ model, gateways }) => {
      for (const [dataId, path] of [
        ['homes', '/homes'],
        ['clinic', '/HOMES/clinic'],
        ['other', '/homestead'],
      ]) {
        model[dataId] = { id: 'string', time: 'datetime' };
        gateways.london.data[dataId] = { history: broker.broker, type: 'T', path };
      }
    };
    await refused(World.create({ edit }), 'input-invalid', /^[^\n]*also give it the records of "clinic"[^\n]*$/);
  });
});
