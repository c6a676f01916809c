import assert from 'node:assert/strict';
import { join } from 'node:path';
import { formatTime } from '../../protocol/time.js';
import { refused } from '../support/checks.js';
import { saved } from '../support/forms.js';
import { needs, SHARED } from '../support/needs.js';
import { recordsIn, recordsOf } from '../support/records.js';

const column = async (field, cells: string[], separator = ',') => {
  const file = saved([['id', 'v'], ...cells.map((cell) => ['x', cell])], { separator });
  return (await recordsOf('data.csv', file, { v: field })).flat();
};

describe("a data file's numbers", () => {
  it('may have decimal commas, and marks between thousands', async () => {
    assert.deepEqual(await column('number', ['60,5', '1.234,5', '-0,25', '1.234'], ';'), [60.5, 1234.5, -0.25, 1234]);
    assert.deepEqual(
      await column('number', ['1,234', '1,234.5', '１２．５', '−3', '1 234']),
      [1234, 1234.5, 12.5, -3, 1234],
    );
    assert.deepEqual(await column('integer', ['13,162']), [13162]);
  });

  it('follow a cell far down that settles the mark', async () => {
    const values = await column('number', [...Array(20_000).fill('1,250'), '2,5'], ';');
    assert.deepEqual([values[0], values.at(-1)], [1.25, 2.5]);
  });

  it('are refused where the mark is unsettled, unless the column has a format', async () => {
    await refused(column('number', ['1,234']), 'input-invalid', /row 2, column 2 \(v\): "1,234": .*decimal-comma/);
    await refused(column('number', ['1.234'], ';'), 'input-invalid', /thousands or decimals/);
    assert.deepEqual(await column({ type: 'number', format: 'decimal-comma' }, ['1,234']), [1.234]);
  });

  it('are refused where the file has both marks, a unit, or too many digits', async () => {
    await refused(column('number', ['1,5', '2.5']), 'input-invalid', /row 3.*but row 2 as decimal-comma/);
    await refused(column('number', ['60 kg']), 'input-invalid', /without a unit/);
    await refused(column('integer', ['9007199254740993']), 'input-invalid', /too long/);
  });
});

describe("a data file's dates", () => {
  const spellings = [
    '2016-04-13',
    '2016/4/13',
    '2016.04.13',
    '20160413',
    '13/04/2016',
    '4/13/2016',
    '13.4.2016',
    '13 April 2016',
    '13-Apr-2016',
    'April 13th, 2016',
    'Wed, 13 Apr 2016',
    '2016年4月13日',
    '２０１６年４月１３日(水)',
    '平成28年4月13日',
    'H28.4.13',
    '4/13/2016 12:00:00 AM',
  ];
  for (const spelling of spellings) {
    it(`may be written ${spelling}`, async () => assert.deepEqual(await column('date', [spelling]), ['2016-04-13']));
  }

  it('take the order of day and month from any row that shows it, or from the format', async () => {
    assert.equal((await column('date', ['03/04/2016', '25/04/2016']))[0], '2016-04-03');
    assert.equal((await column('date', [...Array(20_000).fill('03/04/2016'), '04/25/2016']))[0], '2016-03-04');
    assert.deepEqual(await column({ type: 'date', format: 'dmy' }, ['03/04/2016']), ['2016-04-03']);
  });

  it('are refused where nothing settles the order, or rows disagree', async () => {
    await refused(
      column('date', ['03/04/2016', '05/05/2016']),
      'input-invalid',
      /row 2, column 2 \(v\): "03\/04\/2016": .*dmy or mdy\.$/,
    );
    await refused(column('date', ['25/04/2016', '04/25/2016']), 'input-invalid', /row 3.*but row 2 as dmy/);
  });

  it('are refused with a short year, a day that never was, or as a bare number', async () => {
    await refused(column('date', ['13/04/16']), 'input-invalid', /four digits/);
    await refused(column('date', ['2015-02-29']), 'input-invalid', /no such day/);
    await refused(column('date', ['42473']), 'input-invalid', /unix, unix-ms or excel/);
  });

  it("have times in their own offset, else the column's zone, else UTC", async () => {
    const times = async (zone, ...cells) =>
      (await column({ type: 'datetime', zone }, cells)).map((time) => formatTime(Number(time)));
    assert.deepEqual(
      new Set([
        ...(await times(undefined, '2016-04-13 13:05', '4/13/2016 1:05:00 PM', '2016-04-13T22:05:00+09:00')),
        ...(await times(
          'Asia/Tokyo',
          '2016年4月13日 22時5分',
          '2016-04-13T13:05:00Z',
          '2016年4月13日 午後10:05',
          '20160413T130500Z',
        )),
      ]),
      new Set(['2016-04-13T13:05:00Z']),
    );
    await refused(times('Europe/London', '2016-10-30 01:30'), 'input-invalid', /twice or never/);
  });
});

describe("a data file's rows", () => {
  const fields = { owner: 'string', kg: 'number' };

  it('are refused with too many cells or too few, as totals, or with an id turned into a number; all in one run', async () => {
    const file = 'owner,kg\na,60,5\nb,61\nc,62\nd\n1.5E+09,63\nTotal,246\n';
    const { issues } = await refused(recordsOf('data.csv', file, fields), 'input-invalid');
    assert.deepEqual(
      issues.map(({ row, column, found, message }) => [row, column, found, message.split('.')[0]]),
      [
        [2, 3, '5', 'The row has too many cells'],
        [5, 2, undefined, 'The row ends before this column'],
        [6, 1, '1.5E+09', 'A spreadsheet seems to have turned this id into a number'],
        [7, 1, 'Total', 'This looks like a row of totals'],
      ],
    );
  });

  it('are refused under a header that lacks a column or repeats it', async () => {
    await refused(
      recordsOf('d.csv', 'owner,kgs\na,1\n', fields),
      'input-invalid',
      /no column "kg"\. Did you mean "kgs"/,
    );
    await refused(
      recordsOf('d.csv', 'owner,kg,KG\na,1,2\n', fields),
      'input-invalid',
      /column 3: "KG": .*repeats column 2/,
    );
  });

  it('may be a JSON list, a list in an object, or JSON Lines, with long and zero-led ids kept', async () => {
    const records = [
      '{"Owner": "007", "kg": 1.234, "more": [1]}',
      '{"Owner": 12345678901234567890, "kg": null}',
      '{"kg": "2"}',
    ];
    const expected = [
      ['007', 1.234],
      ['12345678901234567890', null],
      [null, 2],
    ];
    const forms = {
      'list.json': `[${records}]`,
      'wrapped.json': `\uFEFF{"count": 3, "rows": [${records.join(',\n')}]}`,
      'lines.jsonl': `${records.join('\r\n\r\n')}\r\n`,
      'lines.json': records.join('\n'),
    };
    for (const [name, text] of Object.entries(forms))
      assert.deepEqual(await recordsOf(name, text, fields), expected, name);
    assert.deepEqual(
      await recordsOf('n.ndjson', '{"body": {"kg": 3}}', { kg: { type: 'number', column: 'body.kg' } }),
      [[3]],
    );
  });

  it('are refused in JSON with the line, for bad syntax, a repeated key or a list in place of a value', async () => {
    const lines = (second: string) => recordsOf('d.jsonl', `{"owner": "a", "kg": 1}\n${second}\n`, fields);
    await refused(lines('{"owner": "b" "kg": 1}'), 'input-invalid', /line 2, column 15: This is not JSON/);
    await refused(lines('{"kg": 1, "kg": 2}'), 'input-invalid', /line 2.*stands twice/);
    await refused(lines('{"kg": [1]}'), 'input-invalid', /line 2, key "kg".*One value/);
  });
});

describe('the public tables, with no encoding given', () => {
  before(function () {
    needs(this, 'shared data');
  });
  const owned = { owner: { type: 'string', column: 'participant-id' }, timestamp: { type: 'date', format: 'unix' } };
  const tables = [
    [
      'fitbit/dailyActivity_merged.csv',
      { ...owned, 'total-steps': 'integer' },
      {},
      940,
      ['1503960366', '2016-04-12', 13162],
    ],
    [
      'fitbit/sleepDay_merged.csv',
      { ...owned, total_minutes_asleep: 'integer' },
      {},
      413,
      ['1503960366', '2016-04-12', 327],
    ],
    [
      'fitbit/weightLogInfo_merged.csv',
      { ...owned, 'is manual report': 'boolean' },
      {},
      67,
      ['1503960366', '2016-05-02', 1],
    ],
    [
      'london-weather/HeathrowMeteo2010-2019.csv',
      { date: 'date', name: 'string', tavg: 'number' },
      {},
      3621,
      ['2010-01-01', 'HEATHROW, UK', 0.8],
    ],
    [
      'japan-holidays/syukujitsu.csv',
      { '国民の祝日・休日月日': 'date', '国民の祝日・休日名称': 'string' },
      {},
      1067,
      ['1955-01-01', '元日'],
    ],
    [
      'tokyo-temperature/data.csv',
      { day: { type: 'date', column: 1 }, mean: { type: 'number', column: 2 } },
      { skip: 5 },
      4018,
      ['2006-01-01', 3.6],
    ],
  ] as const;
  for (const [file, fields, options, count, first] of tables) {
    it(`load whole: ${file}`, async () => {
      const records = await recordsIn(join(SHARED, 'data', file), fields, options);
      assert.deepEqual([records.length, records[0]], [count, first]);
    });
  }
});
