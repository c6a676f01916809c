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
    await assertFault({ 'rules.yaml': '- hide: [a]\n' }, /cannot enforce/);
  });

  it("is refused for a table that belongs in another party's folder", async () => {
    await assertFault({ 'consent.csv': 'Owner,a\n' }, /under <application type>/);
    await assertFault({ 'research/consent.csv': 'Owner,a\n' }, /gateway's folder/, { holder: 'ca' });
    await assertFault({ 'certify.csv': 'Application type,Country,Data IDs,Valid for\n' }, /CA's folder/, {
      holder: 'gateway',
    });
  });
});
