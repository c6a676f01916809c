import fc from 'fast-check';
import type { DatabaseName } from '../../support/databases.js';

// Columns of every type, each with random cells and the values that they stand for. Nothing here uses the product's conversion.

export interface Sample {
  /** As an application gets it. */
  value: any;
  /** As it is written to a database, in quotes, and to a file. */
  text?: string;
  /** SQL in place of that. Where `value` is null, the databases that are named get something unreadable. */
  sql?: Partial<Record<DatabaseName, string>>;
  /** For a file in place of `text`, and for a workbook in place of that. */
  file?: string;
  xlsx?: unknown;
}

interface ColumnCase {
  type: string;
  style?: object;
  /** In PostgreSQL, MariaDB and SQLite. */
  declared: [string, string, string];
  sample: fc.Arbitrary<Sample>;
}

const TEXT: ColumnCase['declared'] = ['text', 'varchar(100)', 'text'];
const bad = (PostgreSQL?: string, MariaDB?: string, SQLite?: string) =>
  fc.constant<Sample>({ value: null, sql: { PostgreSQL, MariaDB, SQLite } });
const badText = (...texts: string[]) =>
  fc.constantFrom(...texts).chain((text) => bad(`'${text}'`, `'${text}'`, `'${text}'`));
const mostly = (good: fc.Arbitrary<Sample>, ...others: fc.Arbitrary<Sample>[]) =>
  fc.oneof({ arbitrary: good, weight: 5 * others.length }, ...others);
const same = (text: string): Sample => ({ value: text, text });
const spelt = <T>(values: fc.Arbitrary<T>, ...ways: ((value: T) => string)[]) =>
  fc.tuple(values, fc.constantFrom(...ways)).map(([value, way]): Sample => ({ value, text: way(value) }));
const number = (value: number): Sample => ({ value, text: String(value), xlsx: value });
const wide = (text: string) => text.replace(/[!-~]/g, (one) => String.fromCharCode(one.charCodeAt(0) + 0xfee0));

const small = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.integer({ min: -9999, max: 9999 }));
const tenths = small.map((n) => n / 10);
const digits = (minLength: number, maxLength: number) =>
  fc.stringMatching(new RegExp(`^[0-9]{${minLength},${maxLength}}$`));
const decimal = (whole: number, places: fc.Arbitrary<string>) =>
  fc
    .tuple(fc.boolean(), fc.oneof(digits(1, 1), digits(whole, whole)), places)
    .map(
      ([negative, before, after]) =>
        `${negative && /[1-9]/.test(before + after) ? '-' : ''}${BigInt(before)}${after && `.${after}`}`,
    );
const words = fc.constantFrom(
  'a',
  'A',
  'á',
  'B',
  'b',
  'ab',
  'a b',
  'ß',
  'ss',
  '東京',
  '😀',
  'ｚ',
  'a\\b',
  '%',
  "x'); --",
  '10',
  '9',
);
const times = fc
  .tuple(
    fc.constantFrom('1971-03-01', '2020-02-28', '2020-02-29', '2024-12-31', '2037-01-30'),
    fc.constantFrom(0, 1, 3_600_000, 54_000_000, 86_399_999),
  )
  .map(([day, ms]) => new Date(Date.parse(day) + ms).toISOString());
const iso = (time: string) => time.replace('.000Z', 'Z');
const bare = (time: string, hours = 0) =>
  new Date(Date.parse(time) + hours * 3_600_000).toISOString().replace('T', ' ').slice(0, -1);
const days = fc.constantFrom('0987-06-05', '1969-12-31', '2020-02-29', '2020-03-01', '2020-12-13', '9999-12-31');
const uuid = fc.uuid({ version: [1, 4] });
const json = fc.constantFrom(
  { a: [1, 'two', null] },
  [1.5, { b: '東京' }],
  { id: '12345678901234567890' },
  [],
  7,
  true,
);

export const POSTGRES_TYPES = `create type flag as enum ('Y', 'N'); create type dose as enum ('10', '0', '5', 'none');
  create type grade as enum ('low', 'high', 'Mid'); create domain weight as real`;

export const COLUMN_CASES: Record<string, ColumnCase> = {
  text: { type: 'string', declared: ['text', 'text', 'text collate nocase'], sample: words.map(same) },
  latin: {
    type: 'string',
    declared: ['varchar(9)', 'varchar(9) character set latin1', ''],
    sample: fc.constantFrom('é', '€', 'z', 'Z', 'ÿ').map(same),
  },
  // These differ only beyond the bytes by which MariaDB sorts.
  long: {
    type: 'string',
    declared: ['text', 'mediumtext', 'text'],
    sample: fc.tuple(fc.constantFrom(0, 0, 9000), words).map(([n, word]) => same('a'.repeat(n) + word)),
  },
  padded: { type: 'string', declared: ['char(12)', 'char(12)', 'char(12)'], sample: words.map(same) },
  bytes: {
    type: 'string',
    declared: ['text', 'varbinary(30)', 'blob'],
    sample: mostly(
      words.map(same),
      bad(undefined, "x'b0a1'", "x'b0a1'"),
      bad(undefined, undefined, "cast(x'b0a1' as text)"),
    ),
  },
  grade: {
    type: 'string',
    declared: ['grade', "enum('low','high','Mid')", 'text'],
    sample: fc.constantFrom('low', 'high', 'Mid').map(same),
  },
  uuid: { type: 'string', declared: ['uuid', 'uuid', 'text'], sample: uuid.map(same) },
  serial: {
    type: 'string',
    declared: ['bigint', 'bigint', 'integer'],
    sample: fc.oneof(small.map(BigInt), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)).map((n) => same(String(n))),
  },
  clock: {
    type: 'string',
    declared: ['time', 'time', 'text'],
    sample: fc.constantFrom('09:30:00', '23:59:59').map(same),
  },

  int: {
    type: 'integer',
    declared: ['smallint', 'smallint', 'integer'],
    sample: mostly(small.map(number), bad(undefined, undefined, '1.5'), bad(undefined, undefined, "'many'")),
  },
  big: {
    type: 'integer',
    declared: ['bigint', 'bigint', 'integer'],
    sample: mostly(
      fc.maxSafeInteger().map((n) => ({ value: n, text: String(n) })),
      badText('9007199254740993', '-9223372036854775808'),
    ),
  },
  wholeDecimal: {
    type: 'integer',
    declared: ['numeric', 'decimal(30,20)', 'real'],
    sample: mostly(
      spelt(small, (n) => `${n}.00`),
      bad('1.00000000000000000001', '1.00000000000000000001', '0.5'),
    ),
  },
  intText: {
    type: 'integer',
    declared: TEXT,
    sample: mostly(
      spelt(
        small,
        String,
        String,
        (n) => ` ${n} `,
        (n) => wide(String(n)),
        (n) => n.toLocaleString('en'),
      ),
      badText('12abc', '1.5', 'n/a'),
    ),
  },
  dose: {
    type: 'integer',
    declared: ['dose', "enum('10','0','5','none')", 'text'],
    sample: mostly(spelt(fc.constantFrom(0, 5, 10), String), badText('none')),
  },
  bits: {
    type: 'integer',
    declared: ['bit(8)', 'bit(8)', 'integer'],
    sample: fc.nat(255).map((n) => ({ ...number(n), sql: { PostgreSQL: `${n}::bit(8)`, MariaDB: String(n) } })),
  },

  single: {
    type: 'number',
    declared: ['weight', 'float', 'real'],
    sample: mostly(
      fc.oneof(tenths, fc.constantFrom(1234567, 1e-20, 0.123456)).map(number),
      bad("'NaN'", undefined, '9e999'),
    ),
  },
  fixedSingle: { type: 'number', declared: ['real', 'float(6,1)', 'real'], sample: tenths.map(number) },
  double: {
    type: 'number',
    declared: ['float8', 'double', ''],
    sample: mostly(
      fc.oneof(tenths, fc.constantFrom(0.1 + 0.2, 1 + Number.EPSILON, 1e300, -5e-300)).map(number),
      bad("'-Infinity'"),
    ),
  },
  money: { type: 'number', declared: ['money', 'decimal(9,2)', 'numeric'], sample: tenths.map(number) },
  ratio: {
    type: 'number',
    declared: ['numeric', 'decimal(50,25)', 'text'],
    sample: mostly(
      decimal(5, digits(20, 25)).map((text) => ({ value: Number(text), text })),
      badText('9007199254740993'),
    ),
  },
  numberText: {
    type: 'number',
    declared: TEXT,
    sample: mostly(
      spelt(
        tenths,
        String,
        String,
        (n) => n.toExponential(),
        (n) => `${n}\t`,
      ),
      badText('<0.5', '36.6 C'),
    ),
  },
  commaText: {
    type: 'number',
    style: { format: 'decimal-comma' },
    declared: TEXT,
    sample: spelt(fc.oneof(tenths, small), (n) => n.toLocaleString('de')),
  },

  exact: {
    type: 'decimal',
    declared: ['numeric(40,10)', 'decimal(40,10)', 'text'],
    sample: mostly(
      decimal(30, fc.oneof(digits(10, 10), fc.constant('5000000000'))).map(same),
      bad("'NaN'", undefined, "'x'"),
    ),
  },
  huge: {
    type: 'decimal',
    declared: ['numeric(20)', 'bigint unsigned', 'text'],
    sample: fc.bigInt(0n, 2n ** 64n - 1n).map((n) => same(String(n))),
  },
  decimalText: {
    type: 'decimal',
    declared: TEXT,
    sample: fc.oneof(decimal(25, digits(0, 40)), decimal(2, fc.constantFrom('', '5', '50', '0'))).map(same),
  },
  singleDecimal: { type: 'decimal', declared: ['real', 'float', 'real'], sample: tenths.map((n) => same(String(n))) },

  bool: {
    type: 'boolean',
    declared: ['boolean', 'boolean', 'boolean'],
    sample: mostly(
      fc.boolean().map((value) => ({ value, text: value ? '1' : '0', xlsx: value })),
      bad(undefined, '2', '2'),
    ),
  },
  bit: {
    type: 'boolean',
    declared: ['bit(1)', 'bit(1)', 'integer'],
    sample: fc.boolean().map((value) => ({ value, text: value ? '1' : '0', sql: { MariaDB: value ? '1' : '0' } })),
  },
  flag: {
    type: 'boolean',
    declared: ['flag', "enum('N','Y')", 'text'],
    sample: spelt(fc.boolean(), (yes) => (yes ? 'Y' : 'N')),
  },
  boolText: {
    type: 'boolean',
    declared: TEXT,
    sample: mostly(
      spelt(fc.boolean(), String, (yes) => (yes ? ' yEs' : 'いいえ')),
      badText('maybe'),
    ),
  },

  day: {
    type: 'date',
    declared: ['date', 'date', 'text'],
    sample: mostly(
      days.map(same),
      bad("'infinity'", "'0000-00-00'", "'now'"),
      bad("'0044-03-15 BC'", "'2020-00-10'", "'2021-02-29'"),
    ),
  },
  dayOfTime: {
    type: 'date',
    declared: ['timestamp', 'datetime(3)', 'text'],
    sample: times.map((time) => ({ value: time.slice(0, 10), text: bare(time) })),
  },
  dayText: {
    type: 'date',
    declared: TEXT,
    sample: mostly(
      spelt(
        days,
        String,
        (day) => day.replaceAll('-', ''),
        (day) => day.replaceAll('-', '/'),
      ),
      badText('2021-02-30', '03/04/2016', '2016-0413'),
    ),
  },
  dayNumber: {
    type: 'date',
    declared: ['integer', 'integer', 'integer'],
    sample: mostly(
      times.map((time) => ({ value: time.slice(0, 10), text: time.slice(0, 10).replaceAll('-', '') })),
      badText('20210230'),
    ),
  },
  germanDay: {
    type: 'date',
    style: { format: 'dmy' },
    declared: TEXT,
    sample: spelt(
      days,
      (day) => day.split('-').reverse().join('.'),
      (day) => day.split('-').reverse().join('/').replace(/^0/, ''),
    ),
  },

  time: {
    type: 'datetime',
    declared: ['timestamp', 'datetime(6)', 'text'],
    sample: mostly(
      times.map((time) => ({ value: iso(time), text: `${bare(time)}7` })),
      bad("'-infinity'", "'0000-00-00'", "'soon'"),
    ),
  },
  instant: {
    type: 'datetime',
    declared: ['timestamptz', 'timestamp(3) null', 'text'],
    // MariaDB's own zone is +09:00.
    sample: times.map((time) => ({
      value: iso(time),
      text: `${bare(time, -5)}-05:00`,
      sql: { MariaDB: `'${bare(time, 9)}'` },
    })),
  },
  berlin: {
    type: 'datetime',
    style: { zone: 'Europe/Berlin' },
    declared: ['timestamp', 'datetime(3)', 'text'],
    sample: mostly(
      fc.oneof(
        times.map((time) => ({ value: iso(time), text: bare(time, 1) })),
        fc.constant({ value: '2020-07-01T10:00:00Z', text: '2020-07-01 12:00:00' }),
      ),
      badText('2020-10-25 02:30:00', '2020-03-29 02:30:00'),
    ),
  },
  timeText: {
    type: 'datetime',
    declared: TEXT,
    sample: mostly(
      spelt(times.map(iso), String, bare, (time) => `${bare(time, 9)}+09:00`),
      badText('2020-01-01 24:00:00'),
    ),
  },
  compactTime: {
    type: 'datetime',
    style: { zone: 'Asia/Seoul' },
    declared: ['char(14)', 'char(14)', 'text'],
    sample: spelt(
      times.map((time) => `${time.slice(0, 19)}Z`),
      (time) => bare(time, 9).replace(/\D/g, '').slice(0, 14),
    ),
  },
  minuteText: {
    type: 'datetime',
    declared: TEXT,
    sample: spelt(
      times.map((time) => `${time.slice(0, 16)}:00Z`),
      bare,
      (time) => bare(time).slice(0, 16),
    ),
  },
  year: {
    type: 'integer',
    declared: ['smallint', 'year', 'integer'],
    sample: fc.constantFrom(1969, 2005, 2050).map(number),
  },
  farDay: {
    type: 'date',
    declared: ['bigint', 'bigint', 'date'],
    sample: mostly(
      spelt(fc.constantFrom('9999-12-31', '1899-12-31'), (day) => day.replaceAll('-', '')),
      badText('201604130930', '1460539800'),
    ),
  },
  unix: {
    type: 'datetime',
    style: { format: 'unix-ms' },
    declared: ['bigint', 'bigint', 'integer'],
    sample: mostly(
      spelt(times.map(iso), (time) => String(Date.parse(time))),
      badText('99999999999999999'),
    ),
  },

  json: {
    type: 'structured',
    declared: ['jsonb', 'json', 'text'],
    sample: mostly(spelt(json, JSON.stringify), badText('[12345678901234567890]')),
  },
  array: {
    type: 'structured',
    declared: ['integer[]', 'json', 'text'],
    sample: fc
      .array(small, { maxLength: 3 })
      .map((value) => ({ value, text: JSON.stringify(value), sql: { PostgreSQL: `'{${value}}'` } })),
  },
};

const KOREAN = '김철수';
const OWNER_UUID = '0a1b2c3d-aaaa-4bbb-8ccc-ddddeeeeffff';

/** Owners' ids in each kind of column, under spellings that are all one id. */
export const OWNER_CASES: Record<string, Omit<ColumnCase, 'type'>> = {
  text: {
    declared: ['varchar(60)', 'varchar(60)', 'text'],
    sample: fc.oneof(
      spelt(
        fc.constantFrom('007', '7', '42', 'a', 'A', 'b', KOREAN, 'é', 'Иван', 'p.1@h.kr', '1.50'),
        String,
        String,
        (id) => `${id}  `,
        wide,
        (id) => id.normalize('NFD'),
        (id) => ` ${id}`,
      ),
      spelt(fc.constant(OWNER_UUID), String, (id) => id.toUpperCase()),
      spelt(
        fc.constant('42'),
        (id) => `${id}.0`,
        (id) => `'${id}`,
      ),
    ),
  },
  integer: {
    declared: ['bigint', 'bigint', 'integer'],
    sample: fc.constantFrom('7', '42', '100', '9', '9007199254740993', '9007199254740992').map(same),
  },
  uuid: {
    declared: ['uuid', 'uuid', 'text'],
    sample: spelt(
      fc.constantFrom(
        OWNER_UUID,
        'ffffffff-0000-1000-8000-000000000000',
        '00000000-ffff-1fff-8fff-ffffffffffff',
        '11111111-1111-4111-8111-111111111111',
      ),
      String,
      (id) => id.toUpperCase(),
    ),
  },
};

export const CONSENTING = [
  '007',
  '42',
  '100',
  'a',
  KOREAN,
  'é',
  'Иван',
  'p.1@h.kr',
  '1.50',
  '9007199254740993',
  OWNER_UUID,
  'ffffffff-0000-1000-8000-000000000000',
  '00000000-ffff-1fff-8fff-ffffffffffff',
];

/** Keys of every type. Each is the SQL for the key of the nth row, in PostgreSQL, MariaDB and SQLite. */
export const keyCases = (rows: number): Record<string, { declared: string[]; sql(n: number): string[] }> => {
  const alike = (of: (n: number) => string) => (n: number) => Array(3).fill(of(n));
  const label = (n: number) => `'k${(n * 37) % 1009}'`;
  const hex = (n: number) =>
    ((BigInt(n) * 0x9e3779b97f4a7c15f39cc0605cedc835n) % 2n ** 128n).toString(16).padStart(32, '0');
  return {
    bigint: { declared: ['bigint', 'bigint unsigned', ''], sql: alike((n) => String(2n ** 62n + BigInt(n))) },
    text: {
      declared: ['text', 'varchar(20)', 'text collate nocase'],
      sql: alike((n) => `'${['a', 'B', 'é', '東'][n % 4]} ${n}'`),
    },
    decimal: {
      declared: ['numeric', 'decimal(40,20)', 'real'],
      sql: (n) => [...Array(2).fill(`1.${String(n).padStart(20, '0')}`), `${n}.1`],
    },
    single: { declared: ['real', 'float', ''], sql: (n) => [`${n}.1`, `${n}.1`, n % 2 ? `${n}` : `'${n}'`] },
    uuid: {
      declared: ['uuid', 'uuid', 'text'],
      sql: alike((n) => `'${hex(n).replace(/(.{8})(.{4}).(.{3}).(.{3})/, `$1-$2-${n % 2 ? 1 : 4}$3-8$4-`)}'`),
    },
    binary: {
      declared: ['bytea', 'binary(16)', 'blob'],
      sql: (n) => [`'\\x${hex(n)}'`, `x'${hex(n)}'`, `x'${hex(n)}'`],
    },
    time: {
      declared: ['timestamptz', 'datetime(6)', 'text'],
      sql: alike((n) => `'2020-01-01 00:00:00.${String(n).padStart(6, '0')}'`),
    },
    label: {
      declared: ['char(8)', `enum(${Array.from({ length: rows }, (_, n) => label(n))})`, 'text'],
      sql: alike(label),
    },
  };
};
