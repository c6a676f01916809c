import assert from 'node:assert/strict';
import { formatDecimal } from '../../protocol/decimal.js';
import { refused } from '../support/checks.js';
import { recordsOf } from '../support/records.js';
import { raw, STYLE, workbook } from '../support/workbook.js';

const values = async (type: string, cells, options = {}) =>
  (await recordsOf('d.xlsx', workbook({ S: [['v'], ...cells.map((cell) => [cell])] }, options), { v: type })).flat();
const formatted = (value: number | string, type = 'n') => raw(`s="${STYLE.own}" t="${type}"`, `<v>${value}</v>`);
const formula = (result: number | string, attributes = '') => raw(attributes, `<f>X1</f><v>${result}</v>`);

describe("a workbook's cell, in a text field", () => {
  for (const [format, value, shown] of [
    ['0.00', 7.5, '7.50'],
    [10, 0.256, '25.60%'],
    ['#,##0.00 [$€-407]', 1234.5, '1,234.50 €'],
    ['000-0000', 600042, '060-0042'],
    ['0.0" mg"', 5, '5.0 mg'],
    ['General', 0.1 + 0.2, '0.3'],
    ['General', 123456789012, '123456789012'],
    ['General', 1e-7, '0.0000001'],
    ['dd.mm.yyyy', 42442, '13.03.2016'],
    ['[$-407]d/ mmmm yyyy', 42442, '13. März 2016'],
    ['yyyy"년" m"월" d"일"', 42442, '2016년 3월 13일'],
    ['[$-411]ggge"年"m"月"d"日"(aaa)', 42442, '平成28年3月13日(日)'],
    ['[$-1030411]ge\\.m\\.d', 43600, 'R1.5.15'],
    ['[$-ja-JP-x-gannen]ggge"年"m"月"d"日";@', 43600, '令和元年5月15日'],
    [20, 0.396, '9:30'],
    ['[h]:mm', 1.25, '30:00'],
    [14, 42442.5, '2016-03-13'],
    ['[$-F400]h:mm:ss AM/PM', 0.75, '18:00:00'],
  ] as const) {
    it(`gives ${shown} for ${value} under the format ${format}`, async () =>
      assert.deepEqual(await values('string', [formatted(value)], { formats: [format] }), [shown]));
  }

  it('gives dates and durations in the 1904 calendar, ISO dates, and text with a prefix', async () => {
    const shown = async (format: string, cell, date1904 = false) =>
      (await values('string', [cell], { formats: [format], date1904 }))[0];
    assert.equal(await shown('d/m/yyyy', formatted(40980), true), '13/3/2016');
    assert.equal(await shown('[h]:mm', formatted(1.25), true), '30:00');
    assert.equal(await shown('d/m/yyyy h:mm', formatted('2016-03-13T09:30:00', 'd')), '13/3/2016 9:30');
    assert.equal(await shown('h:mm', formatted('09:30:00', 'd')), '9:30');
    assert.equal(await shown('"W-"@', formatted('east', 'str')), 'W-east');
  });

  it('is refused where its look cannot be told, although a field of its own type reads it', async () => {
    for (const format of ['[DBNum1]0', ';;;', 7, '[$-404]e/m/d'])
      await refused(
        values('string', [formatted(42442)], { formats: [format] }),
        'input-invalid',
        /row 2.*cannot be told/,
      );
    assert.deepEqual(await values('integer', [formatted(12)], { formats: ['[DBNum1]0'] }), [12]);
    assert.deepEqual(await values('date', [formatted(42442)], { formats: ['[$-404]e/m/d'] }), ['2016-03-13']);
  });

  it('shows the same in every place of a merge', async () => {
    const rows = [['id', 'v'], ['a', formatted(0.5)], ['b']];
    const file = workbook({ S: { rows, merges: ['B2:B3'] } }, { formats: ['0%'] });
    assert.deepEqual(await recordsOf('d.xlsx', file, { v: 'string' }), [['50%'], ['50%']]);
  });
});

describe("a workbook's number", () => {
  it('loses the noise of binary arithmetic', async () => {
    assert.deepEqual(await values('integer', [formula(0.29 * 100), 1.1 * 100]), [29, 110]);
    const decimals = await values('decimal', [formula(0.1 + 0.2), raw('', '<v>71.099999999999994</v>')]);
    assert.deepEqual(decimals.map(String).map(formatDecimal), ['0.3', '71.1']);
  });

  it('keeps all 17 digits otherwise', async () => {
    const doubles = [0.1 + 0.2, Math.SQRT2, 123456789012345.6];
    assert.deepEqual(await values('number', [...doubles, formula(1 / 3)]), [...doubles, 1 / 3]);
  });
});

describe('a formula', () => {
  const edit = (xml: string) => xml.replace('</workbook>', '<calcPr fullCalcOnLoad="1"/></workbook>');

  it('is refused, by its cell, where a library saved 0 or nothing for it', async () => {
    await refused(values('number', [1, formula(0)], { edit }), 'input-invalid', /no saved result in A3/);
    await refused(values('number', [formula('')]), 'input-invalid', /no saved result in A2/);
    const array = raw('', '<f t="array" ref="A2:A3">X1:X2</f><v>0</v>');
    await refused(values('number', [array, 0], { edit }), 'input-invalid', /result in A2.*\n.*result in A3/);
  });

  it('gives a 0 that a spreadsheet worked out, and a result that a library was told', async () => {
    assert.deepEqual(await values('number', [formula(0)]), [0]);
    assert.deepEqual(await values('number', [formula(2.5), 0], { edit }), [2.5, 0]);
  });
});

describe("a table's own row of totals", () => {
  const withTable = (attributes: string) => {
    const parts = {
      'xl/worksheets/_rels/sheet0.xml.rels':
        '<Relationships><Relationship Id="t" Type="x/table" Target="../tables/t.xml"/></Relationships>',
      'xl/tables/t.xml': `<table ref="A1:B3" ${attributes}/>`,
    };
    const rows = [
      ['owner', 'kg'],
      ['a', 60],
      ['Yhteensä', formula(60)],
    ];
    return recordsOf('d.xlsx', workbook({ S: rows }, { parts }), { owner: 'string', kg: 'integer' });
  };

  it('is left out under any label, and only while it is switched on', async () => {
    assert.deepEqual(await withTable('totalsRowCount="1"'), [['a', 60]]);
    assert.equal((await withTable('totalsRowShown="1"')).length, 2);
  });
});

describe("another writer's workbook", () => {
  const editing = (pattern: RegExp, by: string) => ({ edit: (xml: string) => xml.replace(pattern, by) });
  for (const [what, options] of Object.entries({
    'no styles part': { parts: { 'xl/styles.xml': undefined } },
    'prefixed elements': editing(/<(\/?)(?=\w)/g, '<$1x:'),
    'strict namespaces': editing(/schemas.openxmlformats.org\/(\w+)\/2006/g, 'purl.oclc.org/ooxml/$1'),
    'absolute targets': editing(/Target="(?!xl)/g, 'Target="/xl/'),
    'escaped targets': editing(/worksheets\/sheet0/g, 'worksheets\\%73heet0'),
    'no references': editing(/ r="\w+"/g, ''),
    'no row numbers': editing(/ r="\d+"/g, ''),
    'indented XML': editing(/<(\/?(?:v|c|row|is))\b/g, '\n  <$1'),
  })) {
    it(`opens with ${what}`, async () => {
      const cells = ['a', 2, raw('t="inlineStr"', '<is><t>c</t></is>'), raw('t="inlineStr"', '<v>d</v>'), true];
      assert.deepEqual(await values('string', cells, options), ['a', '2', 'c', 'd', 'TRUE']);
    });
  }
});
