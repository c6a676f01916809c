import assert from 'node:assert/strict';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import writeExcelFile from 'write-excel-file/node';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { refused } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { asking, assertFault } from '../support/policy.js';
import { recordsOf } from '../support/records.js';
import { raw, STYLE, workbook } from '../support/workbook.js';

describe('a workbook', () => {
  const values = async (field, cells, options = {}, name = 'v') =>
    (
      await recordsOf('d.xlsx', workbook({ S: [[name], ...cells.map((cell) => [cell])] }, options), { [name]: field })
    ).flat();
  const styled = (style: number, value: number) => raw(`s="${style}"`, `<v>${value}</v>`);
  const expiry = (...cells) => ({
    'expiry.xlsx': workbook({
      S: [
        ['Rule', 'a'],
        ['r', '1h'],
        ['s', ...cells],
      ],
    }),
  });

  it("is read as another program's library writes it", async () => {
    const rows = [
      ['owner', 'kg', 'day', 'ok'].map((value) => ({ value })),
      [{ value: '007' }, { value: 1.234 }, { value: new Date('2016-04-03'), format: 'dd/mm/yyyy' }, { value: true }],
    ];
    const file = await writeExcelFile(rows as any).toBuffer();
    assert.deepEqual(await recordsOf('d.xlsx', file, { owner: 'string', kg: 'number', day: 'date', ok: 'boolean' }), [
      ['007', 1.234, '2016-04-03', 1],
    ]);
  });

  it('gives dates under any date format, in both of its calendars', async () => {
    assert.deepEqual(await values('date', [styled(STYLE.date, 42463), styled(STYLE.japaneseDate, 42463)]), [
      '2016-04-03',
      '2016-04-03',
    ]);
    assert.deepEqual(await values('datetime', [styled(STYLE.date, 41001.5)], { date1904: true }), [
      Date.parse('2016-04-03T12:00Z'),
    ]);
  });

  it('gives ids as they are shown, and refuses one that has lost digits', async () => {
    assert.deepEqual(await values('string', [styled(STYLE.fourDigits, 42), 1503960366], {}, 'owner'), [
      '0042',
      '1503960366',
    ]);
    await refused(
      values('string', [1.23456789012345e17], {}, 'owner'),
      'input-invalid',
      /turned this id into a number/,
    );
  });

  it('refuses an id that is shown with a prefix or as a date, but gives such a number as it is', async () => {
    for (const style of [STYLE.prefixed, STYLE.date])
      await refused(values('string', [styled(style, 42463)], {}, 'owner'), 'input-invalid', /shows something else/);
    assert.deepEqual(await values('integer', [styled(STYLE.prefixed, 2)]), [2]);
  });

  it('gives text that comes in runs, without its phonetic reading', async () => {
    const cell = raw('t="inlineStr"', '<is><r><t>東</t></r><r><t>京</t></r><rPh><t>トウキョウ</t></rPh></is>');
    assert.deepEqual(await values('string', [cell]), ['東京']);
  });

  it('says the same in every cell of a merge', async () => {
    const rows = [
      ['Rule', 'a', 'b', 'c'],
      ['wide', '1y', '1y', '1y'],
      ['bar', 0],
    ];
    const ask = await asking({ 'expiry.xlsx': workbook({ S: { rows, merges: ['B3:C3'] } }) });
    assert.deepEqual(
      ['a', 'b', 'c'].map((dataId) => ask(dataId).allowed),
      [false, false, true],
    );
  });

  it("gives a formula's saved result, and refuses an error or a formula without one", async () => {
    assert.equal((await asking(expiry(raw('t="str"', '<f>A9</f><v>JP 0</v>'))))('a').allowed, false);
    await assertFault(expiry(raw('', '<f>A9</f>')), /row 3, column 2 \(a\): "=A9": The formula has no saved result/);
    await assertFault(expiry(raw('t="e"', '<v>#REF!</v>')), /"#REF!": This is a formula's error/);
  });

  it('with several sheets needs to be told which holds the data', async () => {
    const file = workbook({ Old: [['v'], [1]], New: [['v'], [2]] });
    await refused(recordsOf('d.xlsx', file, { v: 'integer' }), 'input-invalid', /several sheets \(Old, New\)/);
    assert.deepEqual(await recordsOf('d.xlsx', file, { v: 'integer' }, { sheet: 'new' }), [[2]]);
  });

  it('is refused when it is cut short, old, locked, or declares entities', async () => {
    await assertFault({ 'expiry.xlsx': expiry()['expiry.xlsx'].subarray(0, 900) }, /not a sound \.xlsx/);
    await assertFault(
      { 'expiry.xlsx': Buffer.from('d0cf11e0a1b11ae1', 'hex') },
      /old \.xls file, or a workbook with a password/,
    );
    const parts = { 'xl/sharedStrings.xml': '<!DOCTYPE sst [<!ENTITY a "b">]><sst/>' };
    await assertFault({ 'expiry.xlsx': workbook({ S: [] }, { parts }) }, /document type declaration/);
  });

  it('is refused where it unpacks past the limit, or past the size that it declares', async () => {
    const declaring = (size: number) => {
      const file = workbook({
        S: [
          ['Rule', 'a'],
          ['r', '1h'],
        ],
      });
      // The size after unpacking, in the directory's first entry.
      file.writeUInt32LE(size, file.indexOf('PK\x01\x02') + 24);
      return { 'expiry.xlsx': file };
    };
    await assertFault(declaring(2 ** 29), /larger than the limit of 256 MiB/);
    await assertFault(declaring(2 ** 24), /larger than the limit of 8 MiB|not a sound/);
    await assertFault(declaring(10), /not a sound \.xlsx workbook \(too many bytes/);
  });
});

describe('a file past its limit', () => {
  it('is refused by its size, unread', async () => {
    const folder = folderWith({ 'expiry.csv': '', 't/consent.csv': '' });
    truncateSync(join(folder, 'expiry.csv'), 8 * 2 ** 20 + 1);
    truncateSync(join(folder, 't/consent.csv'), 256 * 2 ** 20 + 1);
    await refused(readPolicyFolder(folder), 'input-invalid', /limit of 8 MiB\.\n.*limit of 256 MiB\.$/);
  });
});
