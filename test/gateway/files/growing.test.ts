import assert from 'node:assert/strict';
import { utimesSync } from 'node:fs';
import iconv from 'iconv-lite';
import { GROWS_AFTER, RESTS } from '../../../gateway/sources/files/watched-file.js';
import { Where } from '../../../runtime/database/expressions.js';
import { rowsOf } from '../../../runtime/database/engine.js';
import { rowsIn, useLoads } from '../../support/loads.js';
import { onEachStore } from '../../support/postgres.js';

const FIELDS = { owner: 'string', note: 'string' };
const csv = (...rows: string[]) => ['owner,note', ...rows, ''].join('\n');
/** More than one batch of the reader. */
const MANY = Array.from({ length: 3000 }, (_, n) => `o${n},${'x'.repeat(60)}`);
/** More than one transaction of an append. */
const VERY_MANY = Array.from({ length: 3000 }, (_, n) => `o${n},${'x'.repeat(400)}\n`).join('');

onEachStore('a file that grows', () => {
  const the = useLoads();
  const start = (...rows: string[]) => the.loads.start('a.csv', FIELDS, { 'a.csv': csv(...rows) });

  it('has only its new rows loaded, also after a restart', async () => {
    const { loads } = the;
    await start('a,1');
    const [first, epoch] = [await loads.table(), await loads.epoch()];
    loads.append('a.csv', 'b,2\n');
    await loads.look();
    assert.notEqual(await loads.epoch(), epoch);
    loads.append('a.csv', 'c,3\n');
    await loads.restart().look();
    const { table, appendedSince } = await loads.table();
    assert.deepEqual(await loads.rows(), ['a 1', 'b 2', 'c 3']);
    assert.deepEqual([table, appendedSince, await loads.stored()], [first.table, first.version, 3]);
    assert.deepEqual(await rowsIn(first), ['a 1']);
  });

  it('is read again where an earlier row was edited along with the append', async () => {
    const { loads } = the;
    await start(...MANY, 'a,1', ...MANY);
    loads.write({ 'a.csv': csv(...MANY, 'a,2', ...MANY, 'b,3') });
    await loads.look(RESTS.doubtful + 1);
    assert.deepEqual(await rowsIn(await loads.table(), { owners: ['a', 'b'] }), ['a 2', 'b 3']);
  });

  for (const encoding of ['utf-8', 'utf-16le', 'shift_jis']) {
    it(`is loaded up to its last complete record at every byte, in ${encoding}`, async () => {
      const { loads } = the;
      const records = ['b,"東京\r\n大阪"\r\n', 'c,さくら\r\n'];
      const head = 'owner,note\r\na,ありがとうございます\r\n';
      await loads.start('a.csv', FIELDS, { 'a.csv': iconv.encode(head, encoding, { addBOM: true }) });
      const expected = ['a ありがとうございます'];
      for (const record of records) {
        const bytes = iconv.encode(record, encoding);
        const completeAt = iconv.encode(record.slice(0, -1), encoding).length;
        for (let size = 1; size <= bytes.length; size++) {
          loads.append('a.csv', bytes.subarray(size - 1, size));
          if (size === completeAt) expected.push(record.trim().replace(',', ' ').replaceAll('"', ''));
          assert.equal(await loads.look(2), undefined);
          assert.deepEqual(await loads.rows(), expected);
        }
      }
    });
  }

  it('has its encoding told from its complete lines, without a copy of them on disk', async () => {
    const { loads } = the;
    const bytes = iconv.encode(csv('a,고혈압', 'b,당뇨병', 'c,서울'), 'cp949');
    const { TMPDIR } = process.env;
    await loads.start('a.csv', FIELDS, { 'a.csv': csv() });
    loads.append('a.csv', bytes.subarray(csv().length, -2));
    process.env.TMPDIR = `${loads.folder}/missing`;
    try {
      assert.equal(await loads.look(), undefined);
    } finally {
      if (TMPDIR === undefined) delete process.env.TMPDIR;
      else process.env.TMPDIR = TMPDIR;
    }
    assert.deepEqual(await loads.rows(), ['a 고혈압', 'b 당뇨병']);
  });

  it('is refused with the line of the whole file where appended bytes are unreadable', async () => {
    const { loads } = the;
    await loads.start('a.csv', FIELDS, { 'a.csv': csv('a,1', 'b,2') }, { encoding: 'utf-8' });
    loads.append('a.csv', Buffer.from('c,3\nd,\xff\n', 'latin1'));
    assert.match((await loads.look())!, /5.*not readable as utf-8/);
  });

  it('is read as UTF-8 where it starts with that mark, whatever its setting says', async () => {
    const { loads } = the;
    await loads.start('a.csv', FIELDS, { 'a.csv': `\uFEFF${csv('a,é')}` }, { encoding: 'windows-1252' });
    loads.append('a.csv', 'b,ü\n');
    await loads.look();
    assert.deepEqual(await loads.rows(), ['a é', 'b ü']);
  });

  it('is loaded though it never rests, from its arrival on', async () => {
    const { loads } = the;
    await loads.start('*.jsonl', FIELDS, { 'a.jsonl': '{"owner":"a","note":"first"}\n' });
    loads.write({ 'b.jsonl': '{"owner":"b","note":"' });
    for (let n = 0; n <= GROWS_AFTER.arriving + 1; n++) {
      loads.append('b.jsonl', `${n}"}\n{"owner":"b","note":"`);
      assert.equal(await loads.look(), undefined);
    }
    assert.deepEqual(await loads.rows(), ['a first', 'b 0', 'b 1', 'b 2', 'b 3', 'b 4', 'b 5', 'b 6']);
  });

  it('gives a last line without its end only after a long rest, and takes it back if the line goes on', async () => {
    const { loads } = the;
    await start('a,1');
    loads.append('a.csv', 'b,12');
    await loads.look(RESTS.cutLine);
    assert.deepEqual(await loads.rows(), ['a 1']);
    await loads.look();
    assert.deepEqual(await loads.rows(), ['a 1', 'b 12']);
    loads.append('a.csv', '3\n');
    await loads.look();
    assert.deepEqual(await loads.rows(), ['a 1', 'b 123']);
  });

  it('waits as long for the next line without its end, once such a line has turned out to be cut', async () => {
    const { loads } = the;
    await loads.start('a.csv', FIELDS, { 'a.csv': 'owner,note\na,12' });
    loads.append('a.csv', '3\nb,45');
    await loads.look(RESTS.cutLine);
    assert.deepEqual(await loads.rows(), ['a 123']);
  });

  it('is not served at a restart where a rewrite has just paused inside a record', async () => {
    const { loads } = the;
    await start('a,1', 'b,2', 'c,3');
    loads.write({ 'a.csv': 'owner,note\na,12' });
    utimesSync(`${loads.folder}/a.csv`, new Date(loads.now - 1000), new Date(loads.now - 1000));
    await loads.restart().look();
    assert.deepEqual(await loads.rows(), ['a 1', 'b 2', 'c 3']);
    await loads.look(RESTS.shrunk);
    assert.deepEqual(await loads.rows(), ['a 12']);
  });

  it('gives its last row sooner where it never had a final line end', async () => {
    const { loads } = the;
    await loads.start('a.csv', FIELDS, { 'a.csv': 'owner,note\na,1' });
    const { table } = await loads.table();
    loads.append('a.csv', '\nb,2');
    await loads.look(RESTS.doubtful + 1);
    assert.deepEqual([await loads.rows(), (await loads.table()).table], [['a 1', 'b 2'], table]);
  });

  it('is not served while it is rewritten in place, and counts as stale if that never ends', async () => {
    const { loads } = the;
    await start('a,1', 'b,2', 'c,3');
    loads.write({ 'a.csv': csv('a,9') });
    assert.equal(await loads.look(RESTS.shrunk), undefined);
    for (let n = 0; n <= GROWS_AFTER.replacing; n++) {
      loads.append('a.csv', 'b,9\n');
      await loads.look();
    }
    assert.deepEqual([await loads.rows(), (await loads.table()).freshness!.stale], [['a 1', 'b 2', 'c 3'], true]);
    assert.equal(await loads.look(RESTS.doubtful), undefined);
    assert.equal((await loads.rows()).length, GROWS_AFTER.replacing + 2);
  });

  it('is not served as a mixture where it is rewritten while it is read', async () => {
    const { loads } = the;
    await start('a,1');
    loads.append('a.csv', 'b,2\n');
    loads.beforeLoad = () => loads.write({ 'a.csv': csv('x,7', 'y,8', 'z,9') });
    assert.equal(await loads.look(), undefined);
    assert.deepEqual([await loads.rows(), await loads.stored()], [['a 1'], 1]);
  });

  it('shows none of an append that has a bad row, and names that row as a whole reading would', async () => {
    const { loads } = the;
    await start('a,1', '', 'b,"two\nlines"');
    loads.append('a.csv', `${VERY_MANY}c,3,secret\n`);
    assert.match((await loads.look())!, /^a\.csv, row 3005, column 3/);
    assert.deepEqual([(await loads.rows()).length, await loads.stored()], [2, 2]);
  });

  it('shows none of an append that was cut short, and all of it once after the next start', async () => {
    const { loads } = the;
    await start('a,1');
    loads.append('a.csv', VERY_MANY);
    const looking = loads.look();
    while ((await loads.stored()) === 1) await new Promise(setImmediate);
    loads.stopping.abort();
    assert.ok(await looking, 'the load was not cut short');
    assert.deepEqual(await loads.rows(), ['a 1']);
    await loads.restart().look();
    assert.deepEqual([(await loads.rows()).length, await loads.stored()], [3001, 3001]);
  });

  it('has each row once where another replica takes over in the middle of an append', async () => {
    const { loads } = the;
    await start('a,1');
    loads.append('a.csv', VERY_MANY);
    let ousted: Promise<string | undefined> | undefined;
    // While one is about to load, the other starts and writes its first rows.
    loads.beforeLoad = async () => {
      loads.beforeLoad = () => {};
      loads.restart();
      ousted = loads.look();
      while ((await loads.stored()) === 1) await new Promise(setImmediate);
    };
    assert.equal(await loads.look(), undefined);
    assert.equal(await ousted, 'Another replica has taken over this load.');
    assert.deepEqual([(await loads.rows()).length, await loads.stored()], [3001, 3001]);
    assert.equal((await loads.table()).freshness!.stale, false);
  });

  it("never gets an erased owner's rows", async () => {
    const { loads } = the;
    await start('a,1', 'b,2');
    await loads.erase('b');
    loads.append('a.csv', 'b,3\nc,4\n');
    await loads.look();
    assert.deepEqual([await loads.rows(), await loads.stored()], [['a 1', 'c 4'], 2]);
  });

  it('is refused with a row of totals, also once rows follow that', async () => {
    const { loads } = the;
    await loads.start('a.csv', { site: 'string', n: 'integer' }, { 'a.csv': 'site,n\nx,1\nTotal,7\nx,2\ny,3\n' });
    loads.append('a.csv', 'Total,5\n');
    assert.match((await loads.look())!, /row 6.*row of totals/);
    loads.append('a.csv', 'z,4\n');
    assert.match((await loads.look())!, /row 6.*row of totals/);
    assert.equal((await loads.rows()).length, 4);
  });

  it('takes a value that is too long for an index', async () => {
    const { loads } = the;
    const long = Array.from({ length: 3000 }, (_, n) => (n * 2_654_435_761).toString(36)).join('');
    await start('a,1');
    loads.append('a.csv', `b,${long}\n`);
    assert.equal(await loads.look(), undefined);
    assert.deepEqual(await loads.rows(), ['a 1', `b ${long}`]);
  });

  it('is read a few MiB at a time where its rows are wide', async () => {
    const { loads } = the;
    await start('z,narrow');
    const wide = Array.from({ length: 10 }, (_, n) => `o${n + 10},${'é'.repeat(250_000)}`);
    loads.append('a.csv', [...wide, ',no owner', ''].join('\n'));
    await loads.look();
    const [table, order] = [await loads.table(), { field: 'owner', descending: false }];
    const { rows, resumeAfter } = await table.read({ where: [], order, limit: 1000 });
    assert.deepEqual([rows.length, resumeAfter?.value], [8, 'o17']);
    assert.deepEqual(
      (await rowsIn(table, { order })).map((row) => row.split(' ')[0]),
      [...wide.map((row) => row.slice(0, 3)), 'z', ''],
    );
  });

  it('as an owner list, chooses by the rows of one version only', async () => {
    const { loads } = the;
    await loads.start('a.csv', { note: 'string' }, { 'a.csv': csv('a,1') }, { ownerList: true });
    const before = await loads.table();
    loads.append('a.csv', 'b,1\n');
    await loads.look();
    const chosen = async (list: typeof before) => {
      const where = new Where(loads.db);
      list.narrow(where, "'b'", [{ field: 'note', operator: '=', value: '1' }]);
      return (await rowsOf(loads.db, `select 1 where ${where.text}`, where.parameters)).length;
    };
    assert.deepEqual([await chosen(before), await chosen(await loads.table())], [0, 1]);
  });

  it('goes on being served from a load of release 1 until it can be read', async () => {
    const { loads } = the;
    await start('a,1');
    await loads.db.updateTable('loads').set({ contents: null, widest_row: null }).execute();
    loads.remove('a.csv');
    loads.restart();
    assert.match((await loads.look())!, /no such file/);
    loads.write({ 'a.csv': 'other,columns\n' });
    assert.match((await loads.settle())!, /no column "owner"/);
    assert.deepEqual([await loads.rows(), (await loads.table()).freshness!.stale], [['a 1'], true]);
    loads.write({ 'a.csv': csv('a,2') });
    await loads.settle();
    assert.deepEqual(await loads.rows(), ['a 2']);
  });
});
