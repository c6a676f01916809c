import assert from 'node:assert/strict';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { type DatabaseName, DATABASES, literal, type TestDatabase } from '../../support/databases.js';
import { needs } from '../../support/needs.js';
import { leaveToTestAll } from '../../support/parts.js';
import { workbook } from '../../support/workbook.js';
import { World } from '../../support/world.js';
import { COLUMN_CASES, CONSENTING, keyCases, OWNER_CASES, POSTGRES_TYPES, type Sample } from './column-cases.js';

const SEED = Number(process.env.SEKISHO_TEST_SEED ?? 17);
const SCALE = Number(process.env.SEKISHO_TEST_SCALE ?? 1);
const ROWS = 48;
const PLACE: Record<DatabaseName, number> = { PostgreSQL: 0, MariaDB: 1, SQLite: 2 };
const EMPTY: Sample = { value: null };

/** One table for each type of key. They take turns in the type of their owners' ids, and in being privacy data. */
const TABLES = Object.entries(keyCases(ROWS)).map(([keyName, key], index) => {
  const owner = Object.values(OWNER_CASES)[[0, 0, 1, 2][index % 4]];
  const columns = { owner: { type: 'string', ...owner }, ...COLUMN_CASES } as typeof COLUMN_CASES;
  const cells = Object.entries(columns).map(([name, { sample }]) => [name, fc.option(sample, { nil: EMPTY, freq: 8 })]);
  const rows = fc.sample(fc.record(Object.fromEntries(cells)), { seed: SEED + index, numRuns: ROWS }) as Record<
    string,
    Sample
  >[];
  return { id: `by-${keyName}`, key, columns, rows, isPrivacy: ![1, 4, 7].includes(index), isIndexed: index < 4 };
});
type Table = (typeof TABLES)[number];

function createTable(database: DatabaseName, { id, key, columns, rows, isIndexed }: Table) {
  const at = PLACE[database];
  const name = id.replace('-', '_');
  const cell = ({ text, sql }: Sample) => sql?.[database] ?? (text === undefined ? 'null' : literal(text, database));
  return [
    `create table ${name} (k ${key.declared[at]} primary key, n integer, ${Object.entries(columns).map(([field, { declared }]) => `c_${field} ${declared[at]}`)})`,
    `insert into ${name} values ${rows.map((row, n) => `(${key.sql(n)[at]}, ${n}, ${Object.values(row).map(cell)})`)}`,
    ...(isIndexed
      ? ['owner', 'single', 'time', 'exact'].map((field) => `create index ${name}_${field} on ${name} (c_${field})`)
      : []),
  ].join(';\n');
}

function fileOf(form: string, { columns, rows }: Table) {
  const cell = ({ text, file, xlsx }: Sample) => (form === 'xlsx' ? xlsx : undefined) ?? file ?? text ?? '';
  const grid = [
    ['n', ...Object.keys(columns).map((field) => `c_${field.toLowerCase()}`)],
    ...rows.map((row, n) => [n, ...Object.values(row).map(cell)]),
  ];
  return form === 'xlsx' ? workbook({ data: grid }) : stringify(grid);
}

const scaled = (decimal: string) => {
  const [whole, fraction = ''] = decimal.split('.');
  return BigInt(whole + fraction.padEnd(60, '0'));
};

function compare(type: string, a, b) {
  if (type === 'string' || type === 'date') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  const [x, y] = [a, b].map(type === 'decimal' ? scaled : type === 'datetime' ? Date.parse : Number);
  return x < y ? -1 : x > y ? 1 : 0;
}

/** Conditions mostly name a value that some row has, or one just beside it. */
function queriesOf({ columns, rows }: Table, order: string | undefined) {
  const comparable = Object.keys(columns).filter((field) => columns[field].type !== 'structured');
  const beside = (type: string, value) =>
    ({
      number: [value * (1 + 1e-9), value - 1e-12],
      date: ['0001-01-01', '9999-12-31'],
      datetime: [
        '0001-01-01T00:00:00+09:00',
        '9999-12-31T23:59:59.999-09:00',
        '1900-01-01T00:00:00Z',
        '2040-01-01T00:00:00Z',
      ],
      integer: [Math.max(value - 1, -Number.MAX_SAFE_INTEGER), 50],
      decimal: [
        `${value}${String(value).includes('.') ? '' : '.'}0`,
        `${value}${String(value).includes('.') ? '' : '.'}000000000000000001`,
        '9'.repeat(70),
      ],
    })[type] ?? [];
  const conditionOn = (field: string) => {
    const values = rows.map((row) => row[field].value).filter((value) => value !== null && String(value).length < 400);
    const value = fc
      .constantFrom(...values)
      .chain((one) => fc.constantFrom(one, one, ...beside(columns[field].type, one)));
    return fc.record({ field: fc.constant(field), operator: fc.constantFrom('=', '!=', '<', '<=', '>', '>='), value });
  };
  return fc.record({
    conditions: fc.array(fc.oneof(fc.constant(order ?? 'owner'), fc.constantFrom(...comparable)).chain(conditionOn), {
      maxLength: 2,
    }),
    descending: fc.boolean(),
    pageSize: fc.oneof(fc.integer({ min: 4, max: 16 }), fc.constant(1000)),
  });
}

for (const source of ['SQLite', 'PostgreSQL', 'MariaDB', 'csv', 'xlsx']) {
  describe(`random values of every column type in ${source} (seed ${SEED})`, () => {
    const name = source as DatabaseName;
    const isServer = source === 'PostgreSQL' || source === 'MariaDB';
    if (isServer) leaveToTestAll();
    let database: TestDatabase | undefined, world: World;

    before(async function () {
      if (isServer) needs(this, name as any);
      database = await DATABASES[name]?.();
      if (name === 'PostgreSQL') await database!.sql(POSTGRES_TYPES);
      for (const table of TABLES) await database?.sql(createTable(name, table));
      const ids = TABLES.map(({ id }) => id);
      world = await World.running({
        without: ['US', 'tokyo'],
        files: {
          'gb/expiry.csv': 'Rule,*\nr,JP 2h\n',
          'gb/privacy.csv': `Rule,${ids}\nr,${TABLES.map(({ isPrivacy }) => (isPrivacy ? 'Privacy' : 'Non-privacy'))}\n`,
          'jp/certify.csv': `Application type,Country,Data IDs,Valid for\nresearch,GB,steps ${ids.join(' ')},90days\n`,
          'london/research/consent.csv': `Owner,*\n${CONSENTING.map((owner) => `${owner},Yes\n`).join('')}`,
          ...(!database && Object.fromEntries(TABLES.map((table) => [`${table.id}.${source}`, fileOf(source, table)]))),
        },
        edit({ model, gateways, applications }) {
          applications.lab.wants = { GB: ids };
          for (const { id, columns } of TABLES) {
            const fields = Object.entries(columns);
            model[id] = { n: 'integer', ...Object.fromEntries(fields.map(([field, { type }]) => [field, type])) };
            gateways.london.data[id] = {
              ...(database
                ? { ...database.setting, table: id.replace('-', '_'), key: 'k', timeout: '10s' }
                : { file: `${id}.${source}` }),
              columns: Object.fromEntries(
                fields.map(([field, { style }]) => [field, { column: `c_${field.toLowerCase()}`, ...style }]),
              ),
            };
          }
        },
      });
    });
    after(async () => {
      await world?.stop();
      await database?.stop();
    });

    async function check(table: Table, order: string | undefined, { conditions, descending, pageSize }) {
      const { id, columns, isPrivacy } = table;
      const where = conditions.map(({ field, operator, value }) => `${field}${operator}"${value}"`);
      const { rows, sources } = await world.query(id, { where, order, descending, pageSize, cache: false });
      const expected = [...table.rows.entries()].filter(
        ([, row]) =>
          (!isPrivacy || CONSENTING.includes(row.owner.value)) &&
          conditions.every(
            ({ field, operator, value }) =>
              row[field].value !== null &&
              (operator === '!=' ? '<>' : operator).includes(
                '<=>'[compare(columns[field].type, row[field].value, value) + 1],
              ),
          ),
      );
      const fields = Object.keys(columns);
      const byNumber = rows.toSorted((a: any, b: any) => a.n - b.n);
      assert.deepEqual(
        byNumber.map(({ n }) => n),
        expected.map(([n]) => n),
      );
      for (const [index, [, row]] of expected.entries())
        for (const field of fields) assert.deepEqual([field, byNumber[index][field]], [field, row[field].value]);

      const unreadable = fields
        .map((field) => [
          field,
          expected.filter(([, row]) => row[field].value === null && row[field].sql?.[name]).length,
        ])
        .filter(([, count]) => count);
      assert.deepEqual(sources[0].unreadable, unreadable.length > 0 ? Object.fromEntries(unreadable) : undefined);
      if (order === undefined) return;
      const values = rows.map((row) => row[order]);
      const inOrder = (a, b) =>
        Number(a === null) - Number(b === null) ||
        (a === null ? 0 : (descending ? -1 : 1) * compare(columns[order].type, a, b));
      assert.deepEqual(values, values.toSorted(inOrder));
    }

    it('come whole in pages, under every type of key', async () => {
      for (const table of TABLES)
        for (const order of [undefined, 'owner'])
          for (const descending of [false, true])
            await check(table, order, { conditions: [], descending, pageSize: 9 });
    });

    it('are filtered, sorted and paged as a plain model has them', async function () {
      this.timeout(120_000 * SCALE);
      const orders = [
        undefined,
        undefined,
        'owner',
        'owner',
        'owner',
        ...Object.keys(COLUMN_CASES).filter((field) => COLUMN_CASES[field].type !== 'structured'),
      ];
      for (let round = 0; round < 2 * SCALE; round++) {
        for (const [index, order] of orders.entries()) {
          const table = TABLES[(index + 3 * round) % TABLES.length];
          const [query] = fc.sample(queriesOf(table, order), { seed: SEED + 1000 * round + index, numRuns: 1 });
          await check(table, order, query).catch((error) => {
            error.message = `${table.id} by ${order}, ${JSON.stringify(query)}: ${error.message} ${JSON.stringify(world.logs.london.filter(({ msg }) => /failed/.test(msg)).at(-1) ?? '')}`;
            throw error;
          });
        }
      }
    });
  });
}
