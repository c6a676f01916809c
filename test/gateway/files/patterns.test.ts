import assert from 'node:assert/strict';
import { join, relative } from 'node:path';
import { matchingFiles } from '../../../gateway/sources/files/matching.js';
import { RESTS } from '../../../gateway/sources/files/watched-file.js';
import { refused } from '../../support/checks.js';
import { folderWith } from '../../support/files.js';
import { rowsIn, useLoads } from '../../support/loads.js';
import { onEachStore } from '../../support/postgres.js';
import { workbook } from '../../support/workbook.js';

const FIELDS = { owner: 'string', n: 'integer' };
const csv = (...rows: string[]) => ['owner,n', ...rows, ''].join('\n');

describe('a pattern of files', () => {
  const matches = async (pattern: string, ...names: string[]) => {
    const folder = folderWith(Object.fromEntries(names.map((name) => [name, ''])));
    return (await matchingFiles(join(folder, pattern))).map((file) => relative(folder, file));
  };

  it('gives its matches in the order of their names, without lock and temporary files', async () => {
    const ignored = ['~$b.xlsx', '.~lock.b.xlsx#', '._b.xlsx', 'b.xlsx.part', 'b.xlsx~', 'A1B2.tmp', 'old/a.xlsx'];
    assert.deepEqual(await matches('*', 'b.xlsx', ...ignored, 'a.xlsx'), ['a.xlsx', 'b.xlsx']);
    assert.deepEqual(await matches('*/m?[!3-9].csv', 'b/m01.csv', 'a/m12.csv', 'a/m13.csv', 'a/m12xcsv'), [
      'a/m12.csv',
      'b/m01.csv',
    ]);
  });

  it('is a plain path where something has exactly that name', async () => {
    assert.deepEqual(await matches('a[1].csv', 'a[1].csv', 'a1.csv'), ['a[1].csv']);
    assert.deepEqual(await matches('a*.csv', 'a*.csv', 'ab.csv'), ['a*.csv']);
    assert.deepEqual(await matches('[old] (2)/*.csv', '[old] (2)/a.csv', 'o (2)/b.csv'), ['[old] (2)/a.csv']);
  });

  it('is refused where nothing matches, or where it is malformed', async () => {
    await refused(matches('labs/*.xlsx', 'labs/a.csv'), 'input-invalid', /\*\.xlsx: .*none matches/);
    await refused(matches('**/*.csv', 'a/b.csv'), 'input-invalid', /one "\*" for each level/);
    await refused(matches('[9-0].csv', '1.csv'), 'input-invalid', /runs backwards/);
  });
});

onEachStore('the load of a pattern', () => {
  const the = useLoads();

  it('takes files in the order of their names, whenever they arrive, and without a new table', async () => {
    const { loads } = the;
    await loads.start('*.csv', FIELDS, { 'b.csv': csv('x,2', 'x,3'), 'd.csv': csv('x,6') });
    const { table } = await loads.table();
    for (const [name, row] of Object.entries({ 'e.csv': 'x,7', 'a.csv': 'x,1', 'c.csv': 'x,5' })) {
      loads.write({ [name]: csv(row) });
      await loads.look(2);
    }
    loads.append('b.csv', 'x,4\n');
    await loads.look();
    const expected = [1, 2, 3, 4, 5, 6, 7].map((n) => `x ${n}`);
    assert.deepEqual(await loads.rows(), expected);
    const byOwner = { order: { field: 'owner', descending: false }, limit: 2 };
    assert.deepEqual(await rowsIn(await loads.table(), byOwner), expected);
    assert.equal((await loads.table()).table, table);
  });

  it('keeps the order when more files arrive in one gap than it has room for', async () => {
    const { loads } = the;
    await loads.start('*.csv', FIELDS, { '10.csv': csv('x,10'), '60.csv': csv('x,60') });
    const { table } = await loads.table();
    for (let n = 59; n > 10; n--) {
      loads.write({ [`${n}.csv`]: csv(`x,${n}`) });
      assert.equal(await loads.look(2), undefined);
    }
    assert.deepEqual(
      await loads.rows(),
      Array.from({ length: 51 }, (_, n) => `x ${n + 10}`),
    );
    assert.notEqual((await loads.table()).table, table);
  });

  it('lets each version be read whole while files come and go, and deletes its rows once it has expired', async () => {
    const { loads } = the;
    await loads.start('*.csv', FIELDS, { 'a.csv': csv('x,1'), 'b.csv': csv('x,2'), 'c.csv': csv('x,3', 'x,4') });
    const first = await loads.table();
    loads.replace('a.csv', csv('y,1'));
    loads.append('c.csv', 'x,5\n');
    await loads.look(2);
    const second = await loads.table();
    loads.remove('b.csv');
    await loads.look(RESTS.doubtful);
    assert.equal((await loads.table()).version, second.version);
    await loads.look();

    const reopened = await loads.table(first.version);
    for (const table of [first, reopened]) assert.deepEqual(await rowsIn(table), ['x 1', 'x 2', 'x 3', 'x 4']);
    assert.deepEqual(await rowsIn(second), ['y 1', 'x 2', 'x 3', 'x 4', 'x 5']);
    assert.equal(await loads.stored(), 6);
    await loads.expire();
    assert.deepEqual(await loads.rows(), ['y 1', 'x 3', 'x 4', 'x 5']);
    assert.equal(await loads.stored(), 4);
    assert.equal(await loads.table(first.version), undefined);
    await refused(rowsIn(reopened), 'cursor-stale');
  });

  it('stays as it was, and stale, while a workbook is half copied or nothing matches', async () => {
    const { loads } = the;
    const book = (n: number) => workbook({ Sheet1: [Object.keys(FIELDS), ['x', n]] });
    await loads.start('*.xlsx', FIELDS, { '1.xlsx': book(1) });
    const [asOf, epoch] = [loads.now, await loads.epoch()];
    loads.now += 1000;
    loads.write({ '2.xlsx': book(2).subarray(0, 500) });
    assert.match((await loads.look(2))!, /^2\.xlsx: /);
    assert.deepEqual([await loads.rows(), (await loads.table()).freshness], [['x 1'], { asOf, stale: true }]);
    assert.notEqual(await loads.epoch(), epoch);

    loads.append('2.xlsx', book(2).subarray(500));
    assert.ok(await loads.look(), 'it counted as mended before it was loaded');
    await loads.look();
    assert.deepEqual(await loads.rows(), ['x 1', 'x 2']);
    assert.deepEqual((await loads.table()).freshness, { asOf: loads.now, stale: false });

    for (const name of ['1.xlsx', '2.xlsx']) loads.remove(name);
    assert.match((await loads.settle())!, /none matches/);
    assert.deepEqual([await loads.rows(), (await loads.table()).freshness!.stale], [['x 1', 'x 2'], true]);
    const staleEpoch = await loads.epoch();
    loads.write({ '1.xlsx': book(1), '2.xlsx': book(2) });
    await loads.look(2);
    assert.equal((await loads.table()).freshness!.stale, false);
    assert.notEqual(await loads.epoch(), staleEpoch);
  });

  it('lets each file have its own columns and decimal mark, and refuses a row of totals in any', async () => {
    const { loads } = the;
    const fields = { site: 'string', n: 'number' };
    await loads.start('*.csv', fields, { 'a.csv': 'site,n\nx,1.5\n', 'c.csv': 'n;site\n2,5;y\n' });
    assert.deepEqual(await loads.rows(), ['x 1.5', 'y 2.5']);
    loads.write({ 'b.csv': 'site,n\nx,1\nTotal,1\n' });
    assert.match((await loads.look(2))!, /^b\.csv, row 3.*row of totals/);
  });

  it('names an owner who is listed twice along with the other faults of a new file', async () => {
    const { loads } = the;
    await loads.start('*.csv', { age: 'integer' }, { 'a.csv': 'id,age\na,1\n' }, { ownerList: true });
    loads.write({ 'b.csv': 'id,age\nb,x\na,2\n' });
    assert.match((await loads.settle())!, /row 2[^]*row 3.*listed twice/);
  });

  it('refuses an owner who is in two files of the owner list', async () => {
    const { loads } = the;
    await loads.start('*.csv', { n: 'integer' }, { 'a.csv': csv('x,1') }, { ownerList: true });
    loads.write({ 'b.csv': csv('y,1', 'x,2') });
    assert.match((await loads.look(2))!, /^b\.csv, row 3.*listed twice, first in row 2 of a\.csv/);
  });
});
