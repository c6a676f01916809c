import assert from 'node:assert/strict';
import type { Position } from '../../../gateway/sources/source.js';
import { openTable } from '../../../gateway/sources/sql/kind.js';
import { SekishoError } from '../../../protocol/errors.js';
import { listFields } from '../../../protocol/model.js';
import { type DatabaseName, DATABASES, type TestDatabase } from '../../support/databases.js';
import { needs } from '../../support/needs.js';
import { leaveToTestAll } from '../../support/parts.js';

const MiB = 1024 * 1024;

/** Numbers from 1, as the table `numbers` with the column `n`. */
const NUMBERS: Record<DatabaseName, (count: number) => string> = {
  SQLite: (count) =>
    `(with recursive up(n) as (select 1 union all select n + 1 from up where n < ${count}) select n from up) numbers`,
  PostgreSQL: (count) => `generate_series(1, ${count}) numbers(n)`,
  MariaDB: (count) => `(select seq as n from seq_1_to_${count}) numbers`,
};

for (const name of Object.keys(DATABASES) as DatabaseName[]) {
  describe(`reading a table in ${name}`, () => {
    if (name !== 'SQLite') leaveToTestAll();
    let database: TestDatabase;
    const opened: ReturnType<typeof openTable>[] = [];
    before(async function () {
      if (name !== 'SQLite') needs(this, name);
      database = await DATABASES[name]();
    });
    afterEach(() => Promise.all(opened.splice(0).map((table) => table.close())));
    after(() => database?.stop());

    /** Also keeps each statement that the source sends, with the bytes of its answer. */
    function open(table: string, fields) {
      const fault = (cause: string) => new SekishoError('source-unavailable', cause);
      const source = openTable(
        { ...database.setting, table, key: 'id', timeout: '10s' },
        { home: '/', fields: listFields(fields), fault, misfit() {} },
      );
      opened.push(source);
      const sent: { text: string; parameters: unknown[]; bytes: number }[] = [];
      const { run } = source.database;
      Object.assign(source.database, {
        async run(text: string, parameters: unknown[] = []) {
          const rows = await run(text, parameters);
          sent.push({
            text,
            parameters,
            bytes: rows.flat().reduce((sum: number, cell: any) => sum + (cell?.length ?? 8), 0),
          });
          return rows;
        },
      });
      const all = async (request = {}, limit = 1000) => {
        const found: any[] = [];
        for (let after: Position | undefined; ;) {
          const { rows, resumeAfter } = await source.read({
            where: [],
            order: { descending: false },
            limit,
            after,
            ...request,
          });
          found.push(...rows);
          if (rows.length < limit && !resumeAfter) return found;
          after = resumeAfter ?? { key: rows.at(-1)!.key, value: rows.at(-1)!.place ?? null };
        }
      };
      return { source, sent, run, all };
    }

    /** By the database's own account. SQLite keeps none, so a scan of the table in its plan counts as all rows. */
    async function rowsRead(run, { text, parameters }) {
      if (name === 'SQLite')
        return (await run(`explain query plan ${text}`, parameters)).some((step) => /^SCAN source/.test(step[3]))
          ? Infinity
          : 0;
      const plan = (
        await run(
          `${name === 'MariaDB' ? 'analyze format=json' : 'explain (analyze, format json)'} ${text}`,
          parameters,
        )
      )[0][0];
      let count = 0;
      // MariaDB leaves a parameter's tab as it is.
      JSON.parse(String(plan).replace(/\s/g, ' '), (_, node) => {
        if (node?.['Relation Name'])
          count += (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'];
        if (node?.table_name === 'source') count += (node.r_rows ?? 0) * (node.r_loops ?? 1);
        return node;
      });
      return count;
    }

    for (const [type, idOf, owner] of [
      ['varchar(40)', "concat('p', n % 200)", 'p77'],
      ['bigint', 'n % 200', '77'],
      ['uuid', "concat('0000000a-0000-4000-8000-000000000', 100 + n % 200)", '0000000a-0000-4000-8000-000000000177'],
    ]) {
      it(`reads about one owner's rows for that owner, whose id is a ${type}`, async () => {
        const table = `by_${type.replace(/\W.*/, '')}`;
        const id = name === 'PostgreSQL' ? `cast(${idOf} as ${type})` : idOf;
        await database.sql(`create table ${table} (id integer primary key, owner ${type}); create index ${table}_owner on ${table} (owner);
          insert into ${table} select n, ${id} from ${NUMBERS[name](20_000)}; analyze ${name === 'MariaDB' ? 'table' : ''} ${table}`);
        const { sent, run, all } = open(table, { owner: 'string' });
        for (const request of [
          { owners: [owner], order: { field: 'owner', descending: false } },
          { owners: [owner, 'no such id'] },
          { where: [{ field: 'owner', operator: '=', value: owner }] },
        ]) {
          assert.deepEqual(
            (await all(request)).map(({ values }) => values[0]),
            Array(100).fill(owner),
          );
          let read = 0;
          const statements = sent.splice(0).filter(({ text }) => text.includes(' source '));
          for (const statement of statements) read += await rowsRead(run, statement);
          assert.ok(
            statements.length > 0 && read <= 210 && (name === 'SQLite' || read >= 100),
            `${read} rows were read`,
          );
        }
      });
    }

    it('moves a few MiB for a batch of wide rows, and gives each row once', async () => {
      const doc = name === 'SQLite' ? 'hex(zeroblob(BYTES / 2))' : "repeat('0', BYTES)";
      await database.sql(`create table wide (id integer primary key, doc ${name === 'MariaDB' ? 'longtext' : 'text'});
        insert into wide select n, ${doc.replace('BYTES', '(case when n <= 300 then 10 when n = 333 then 9000000 when n = 340 then 3000000 else 200000 end)')} from ${NUMBERS[name](360)}`);
      const { sent, all } = open('wide', { id: 'integer', doc: 'string' });
      for (const field of [undefined, 'id']) {
        const rows = await all({ order: { field, descending: false } });
        assert.deepEqual(
          rows.map(({ values: [id, text], unreadable }) => [id, text?.length, unreadable]),
          Array.from({ length: 360 }, (_, n) =>
            n === 332 ? [333, undefined, [1]] : [n + 1, n < 300 ? 10 : n === 339 ? 3e6 : 2e5, undefined],
          ),
        );
        const bytes = sent.splice(0).map((statement) => statement.bytes);
        assert.ok(Math.max(...bytes) < 5 * MiB, `one statement moved ${Math.max(...bytes)} bytes`);
        assert.ok(bytes.reduce((a, b) => a + b) < 2 * 15e6, 'rows were moved more than twice');
      }
    });

    it('fails, and skips no row, where a key is empty or repeats beyond the first page', async () => {
      const caseless = { SQLite: 'text collate nocase', MariaDB: 'varchar(9)', PostgreSQL: 'numeric' }[name];
      const twins = name === 'PostgreSQL' ? '(1), (2), (2.0), (3)' : "('a'), ('b'), ('B'), ('c')";
      await database.sql(`create table gap (id integer); insert into gap values (1), (2), (3), (4), (5), (null);
        create table twins (id ${caseless}); insert into twins values ${twins}`);
      for (const descending of [false, true]) {
        await assert.rejects(open('gap', { id: 'integer' }).all({ order: { descending } }, 2), /"id" is no key/);
        await assert.rejects(open('twins', { id: 'string' }).all({ order: { descending } }, 2), /"id" is no key/);
      }
    });

    it("follows a change of a column's type at once", async () => {
      await database.sql(
        'create table changing (id integer primary key, v integer); insert into changing values (1, 7), (2, 70)',
      );
      const { all } = open('changing', { v: 'integer' });
      const values = async () =>
        (await all({ where: [{ field: 'v', operator: '<', value: 10 }] })).map((row) => row.values[0]);
      assert.deepEqual(await values(), [7]);
      await database.sql(
        "drop table changing; create table changing (id integer primary key, v varchar(9)); insert into changing values (1, ' 8'), (2, '80')",
      );
      assert.deepEqual(await values(), [8]);
    });

    it('finds a padded owner through a view, and a whole number in a decimal without an index', async () => {
      await database.sql(`create table behind (id integer primary key, owner varchar(12), number decimal(10,2)); create view seen as select * from behind;
  create view by_number as select id, number as owner from behind; create table numbered as select * from by_number;
  insert into behind values (1, 'P1          ', 77), (2, 'P1', 77), (3, 'P1\r\n', 77), (4, '"P1"', 7); insert into numbered select * from by_number`);
      const others = Array.from({ length: 20 }, (_, n) => `x${n}`);
      assert.equal((await open('seen', { owner: 'string' }).all({ owners: ['P1', ...others] })).length, 4);
      assert.deepEqual(
        (await open('numbered', { owner: 'string' }).all({ owners: ['77'] })).map(({ values }) => values[0]),
        ['77', '77', '77'],
      );
    });

    if (name === 'PostgreSQL')
      it('sorts rows with an empty part, and pages by a domain over an enumeration', async () => {
        await database.sql(`create type pair as (a integer, b integer); create type letter as enum ('z', 'y', 'x'); create domain code as letter;
  create table odd (id code primary key, v pair); insert into odd values ('x', row(1, null)), ('y', row(2, 2)), ('z', null)`);
        const sorted = await open('odd', { v: 'string' }).all({ order: { field: 'v', descending: false } }, 1);
        assert.deepEqual(
          sorted.map(({ values }) => values[0]),
          ['(1,)', '(2,2)', null],
        );
        const whole = await open('odd', { v: 'structured' }).all({}, 1);
        assert.deepEqual(
          whole.map(({ values }) => values[0]),
          [null, '{"a":2,"b":2}', '{"a":1,"b":null}'],
        );
      });

    if (name === 'MariaDB')
      it("loses no row to the server's sql_mode, or to a collation that counts padding", async () => {
        await database.sql(`create table modes (id char(4) collate utf8mb4_nopad_bin primary key, v varchar(4));
  insert into modes values ('a', ''), ('a\\t', 'x'), ('b', ''); set global sql_mode = 'EMPTY_STRING_IS_NULL,PAD_CHAR_TO_FULL_LENGTH'`);
        const { all } = open('modes', { id: 'string', v: 'string' });
        const counts = [
          await all({}, 1),
          await all({ order: { field: 'v', descending: false } }, 1),
          await all({ where: [{ field: 'id', operator: '=', value: 'b' }] }),
        ];
        await database.sql('set global sql_mode = default');
        assert.deepEqual(
          counts.map(({ length }) => length),
          [3, 3, 1],
        );
      });

    it('gives an owner under one id however the table pads it, with the spelling beside it', async () => {
      await database.sql(`create table padded (id integer primary key, owner varchar(60)); create index padded_owner on padded (owner);
        insert into padded values (1, '0043${' '.repeat(40)}'), (2, '43'), (3, '００４３'), (4, '0043'), (5, '0043 x')`);
      const rows = await open('padded', { owner: 'string' }).all({
        owners: ['0043'],
        order: { field: 'owner', descending: false },
      });
      assert.deepEqual(
        rows.map(({ values }) => values[0]),
        ['0043', '0043', '0043'],
      );
      assert.deepEqual(rows.map(({ ownerAsWritten }) => ownerAsWritten?.trim()).sort(), [
        '0043',
        '００４３',
        undefined,
      ]);
    });
  });
}
