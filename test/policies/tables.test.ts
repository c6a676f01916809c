import assert from 'node:assert/strict';
import { assertFault, faultsOf } from '../support/policy.js';

describe('a bad policy folder', () => {
  const cells = {
    'JP 2m': /minutes or months\. Write 2min or 2mo/,
    'JP 120': /no unit/,
    'JP 1.5h': /whole number/,
    'JP -1h': /whole number/,
    'JP 0,5h': /names no country/,
    'JP 101y': /longest period/,
    'JP 2 fortnights': /unit is unknown/,
    'XX 1h': /not a known country/,
    'UK/JP 1h': /"UK" has no period/,
    'UK 1h/GB 2h': /GB is given two periods/,
  };
  for (const [cell, wording] of Object.entries(cells)) {
    it(`is refused, with the place, for the expiry cell ${cell}`, async () => {
      const [fault] = await faultsOf({ 'expiry.csv': `Rule,a,b\nr1,1h,1h\nr2,1h,"${cell}"\n` });
      assert.ok(fault.startsWith(`expiry.csv, row 3, column 3 (b): "${cell}": `), fault);
      assert.match(fault, wording);
    });
  }

  const ambiguous: Record<string, [files: object, wording: RegExp]> = {
    'a misspelt country': [
      { 'expiry.csv': 'Rule,steps\nr,Japn 1h\n' },
      /row 2, column 2 \(steps\): "Japn 1h": .*Did you mean JP/,
    ],
    'a name of two countries': [{ 'expiry.csv': 'Rule,steps\nr,Korea 1h\n' }, /could be K[PR] or K[PR]/],
    'a column that is no data ID': [
      { 'cache.csv': 'Rule,step\nr,1h\n' },
      /row 1, column 2: "step": .*Did you mean "steps"/,
    ],
    'a repeated column': [
      { 'cache.csv': 'Rule,steps, STEPS\nr,1h,0\n' },
      /row 1, column 3: "STEPS": .*repeats column 2/,
    ],
    'an owner with both Yes and No': [
      { 't/consent.csv': 'Owner,steps\na,Yes\nb,No\na,No\n' },
      /row 4, column 2 \(steps\): "a": .*Yes in row 2 and No here/,
    ],
    'an id that became a number': [
      { 't/consent.csv': 'Owner,steps\n1.5E+09,Yes\n' },
      /row 2, column 1 \(Owner\): "1\.5E\+09": .*Format the column as text/,
    ],
    'a row with too many cells': [
      { 'expiry.csv': 'Rule,steps\nr,JP 1h,UK 0\ns,1h\nt,1h\n' },
      /row 2, column 3: "UK 0": The row has too many cells/,
    ],
    'an only row with too many cells': [
      { 'expiry.csv': 'Rule,steps\nr,JP 1h,UK 0\n' },
      /row 2, column 3: "UK 0": The row has too many cells/,
    ],
    'a surplus cell that is empty': [{ 'expiry.csv': 'Rule,steps,*\nr,UK 1h, JP 1y,\n' }, /too many cells/],
    'a data ID over the first column': [{ 'cache.csv': 'steps,*\n,0\n' }, /This is a data ID/],
    'values in the first column': [{ 'expiry.csv': ',x,steps\n,JP 0,JP 0\n' }, /"JP 0": This is a value/],
    'a row with another separator, padded as Excel saves it': [
      { 'expiry.csv': 'Rule,steps,*\nr,1h,1h\nCity;JP 0;JP 0,,\n' },
      /row 3.*one cell only/,
    ],
    'a rule that looks like a comment': [
      { 'expiry.csv': 'Rule,steps\nr,1h\ns,1h\n# 2 City;JP 0\n' },
      /row 4.*one cell only/,
    ],
    'a Yes with limits': [{ 't/consent.csv': 'Owner,steps\nb,No\na,Yes in JP\n' }, /cannot limit a Yes/],
    "a type's folder that is named like a table": [{ 'expiry/steps.csv': 'Rule,steps\nr,0\n' }, /named like a table/],
    'a Croatian id that would pass for an Italian one': [
      { 't/consent.csv': Buffer.from('Owner,steps\nKova\xe8,No\n', 'latin1') },
      /encoding cannot be told/,
    ],
    'a half-width kana that would pass for a Danish letter': [
      { 't/consent.csv': Buffer.from('Owner,steps\n\xd8,No\n', 'latin1') },
      /encoding cannot be told/,
    ],
    'the same table twice': [
      { 'cache.csv': 'Rule,steps\nr,1h\n', 'Cache.tsv': 'Rule\tsteps\nr\t0\n' },
      /is the same table/,
    ],
    'a column that certify does not know': [
      { 'certify.csv': 'Application type,Country,Data IDs,Valid for,Until\nt,GB,steps,1y,2027\n' },
      /"Until": This column is not known/,
    ],
    'bytes that are 市 in Shift_JIS and Žs in windows-1252': [
      { 'cache.csv': Buffer.from('Rule,steps\n\x8es,1h\n', 'latin1') },
      /encoding cannot be told/,
    ],
    'damaged text': [
      {
        'cache.csv': Buffer.concat([
          Buffer.from('Rule,steps\n個人情報保護法,1h\n'),
          Buffer.from([0xff]),
          Buffer.from(',0\n'),
        ]),
      },
      /line 3: .*not readable as utf-8/,
    ],
  };
  for (const [what, [files, wording]] of Object.entries(ambiguous)) {
    it(`is refused for ${what}`, () => assertFault(files, wording, { dataIds: ['steps'] }));
  }

  for (const name of [
    'expirey.csv',
    'expiry (1).csv',
    'expiry.csv.txt',
    'expiry.xls',
    'privacy_v2.xlsx',
    't/consents.csv',
  ]) {
    it(`is refused for a file named ${name}`, () =>
      assertFault({ [name]: 'Rule,a\nr,0\n' }, /nearly a table's.*Save it as (expiry|privacy|consent)\.csv/));
  }

  it('gives the faults of all its files in one run', async () => {
    const faults = await faultsOf({
      'cache.csv': 'Rule,a\nr,soon\n',
      'certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,,1y\n',
      'privacy.csv': 'Rule,a\nr,Private\n',
      'research/consent.csv': 'Owner,a\no1,Maybe\n',
    });
    assert.deepEqual(
      faults.map((fault) => fault.split(':')[0]),
      [
        'cache.csv, row 2, column 2 (a)',
        'certify.csv, row 2, column 3 (Data IDs)',
        'privacy.csv, row 2, column 2 (a)',
        'research/consent.csv, row 2, column 2 (a)',
      ],
    );
  });

  it('is refused where a rule could be lost without a sign', async () => {
    await assertFault({ 'expiry.csv': 'Rule,a\nr1,1h\nr2 JP 0\nr3,1h\n' }, /row 3.*one cell only/);
    await assertFault({ 'expiry.csv': 'Rule,a\n"r1,JP 0\n"r2,JP 1h\n' }, /row 2, column 1: A quotation mark/);
    await assertFault({ 'expiry.csv': 'Rule,a\nr1,"JP 0\nr2,JP 1h\n' }, /row 2, column 2: A quotation mark/);
    await assertFault({ 'expiry.csv': 'r1,JP 0\nr2,JP 1h\n' }, /row 1.*header row missing/);
    await assertFault({ 'expiry.csv': 'Rule,,b\nr1,JP 0,1h\n' }, /row 2, column 2.*no header/);
    await assertFault({ 'expiry.csv': '' }, /empty/);
  });

  it("is refused for a table that belongs in another party's folder", async () => {
    await assertFault({ 'consent.csv': 'Owner,a\n' }, /under <application type>/);
    await assertFault({ 'research/consent.csv': 'Owner,a\n' }, /gateway's folder/, { holder: 'ca' });
    await assertFault({ 'certify.csv': 'Application type,Country,Data IDs,Valid for\n' }, /CA's folder/, {
      holder: 'gateway',
    });
  });
});
