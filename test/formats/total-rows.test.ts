import assert from 'node:assert/strict';
import { refused } from '../support/checks.js';
import { recordsOf } from '../support/records.js';

const GRADES = { grade: 'string', n: 'number' };
const refusedAsTotals = (text: string, fields: Record<string, string>) =>
  refused(recordsOf('a.csv', text, fields), 'input-invalid', /row 4.*row of totals/);

describe('a last row', () => {
  it('is refused where Total stands for its owner, also if its numbers go to text fields', () =>
    refusedAsTotals('owner,v\na,1\nb,2.5\nTotal,3.5\n', { owner: 'string', v: 'string' }));

  it("is read where its owner's id is a number and Total is another of its values", async () => {
    const fields = { test: 'string', owner: 'string', v: 'number' };
    assert.deepEqual(await recordsOf('a.csv', 'test,owner,v\nTotal,42,5\n', fields), [['Total', '42', 5]]);
  });

  it('is read where Average is a category', async () => {
    const rows = await recordsOf('a.csv', 'grade,n\ngood,10\npoor,2\naverage,31\n', GRADES);
    assert.deepEqual(rows.at(-1), ['average', 31]);
  });

  it('is refused where Average has the rounded mean of the rows above, or no owner', async () => {
    await refusedAsTotals('grade,n\ngood,10.2\npoor,2.5\n평균,6.4\n', GRADES);
    await refusedAsTotals('grade,n\ngood,10\npoor,\nAverage,10\n', GRADES);
    await refusedAsTotals('grade,owner,n\ngood,a,10\npoor,b,2\nAverage,,31\n', { ...GRADES, owner: 'string' });
  });
});
