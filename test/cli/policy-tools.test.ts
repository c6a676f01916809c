import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import readExcelFile from 'read-excel-file/node';
import { eventually, refused } from '../support/checks.js';
import { json, ok, sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { ROOT } from '../support/needs.js';
import { workbook } from '../support/workbook.js';
import { CONSENTED_NOTES, useWorld } from '../support/world.js';

const NATIONAL = {
  'expiry.csv': 'Rule,steps,rain\nlaw,JP 2h/EU 1wk,30days\n',
  'privacy.csv': 'Rule,rain\nlaw,Non-privacy\n',
  'cache.csv': 'Rule,rain\nlaw,1day\n',
};

describe('policy check', () => {
  it('exits 2 with the place of every error, as text and as JSON', async () => {
    const folders = [folderWith({ 'expiry.csv': 'Rule,a\nr,2m\n' }), folderWith({ 'cache.csv': 'Rule,a\n\nr,2\n' })];
    const { code, stdout, stderr } = await sekisho('policy', 'check', ...folders, '--format', 'json');
    assert.equal(code, 2);
    assert.match(stderr, /expiry\.csv, row 2, column 2 \(a\): "2m".*\n.*cache\.csv, row 3, column 2/);
    assert.deepEqual(
      JSON.parse(stdout).errors.map(({ row, found }) => [row, found]),
      [
        [2, '2m'],
        [3, '2'],
      ],
    );
  });

  it('warns of a local row that can never win, and of privacy data without consent', async () => {
    const national = folderWith(NATIONAL);
    const warnings = async (local) =>
      (await json('policy', 'check', national, folderWith(local))).warnings.map(({ row, message }) => [row, message]);
    assert.deepEqual(await warnings({ 'expiry.csv': 'Rule,steps\nidle,1y\ntighter,JP 1h/EU 1y\n' }), [
      [2, 'This can never win for "steps": the national rule "law" (expiry.csv, row 2) is at least as strict.'],
      [undefined, '"steps" is privacy data, and no owner has given consent to any type, so none of it is released.'],
    ]);
    assert.deepEqual(await warnings({ 't/consent.csv': 'Owner,steps\na,Yes\n' }), []);
  });
});

describe('policy test', () => {
  const run = (rows: string) =>
    sekisho(
      'policy',
      'test',
      join(folderWith({ 'e.csv': `Type,Country,Data ID,Access,Privacy,Cache\n${rows}` }), 'e.csv'),
      folderWith(NATIONAL),
    );

  it('exits 0 where every decision is as expected', async () => {
    const { code, stdout } = await run('t,Japan,steps,2h,Privacy,0\nt,US,steps,denied,,\nt,DE,rain,allowed,,24h\n');
    assert.deepEqual([code, stdout], [0, '3 of 3 decisions as expected.\n']);
  });

  it('exits 1 and cites the deciding row where one is not, and 2 where the file expects nothing', async () => {
    const { code, stdout } = await run('t,JP,steps,denied,,\nt,JP,rain,allowed,Privacy,\n');
    assert.equal(code, 1);
    assert.match(
      stdout,
      /row 2: t in JP, steps: access should be 0, but is 2h, by rule "law".*\n.*row 3.*should be Privacy.*\n0 of 2/,
    );
    assert.equal((await run('')).code, 2);
  });
});

describe('policy matrix', () => {
  const open = '30days, non-privacy, cache 1day';
  const expected = [
    ['type', 'country', 'steps', 'rain'],
    ['any type', 'JP', '2h, privacy, no cache', open],
    ['any type', 'EU', '1wk, privacy, no cache', open],
    ['any type', 'elsewhere', 'denied', open],
  ];

  it('gives the same grid as a table, as CSV and as a workbook', async () => {
    const folder = folderWith(NATIONAL);
    const lines = (await ok('policy', 'matrix', folder)).stdout.trim().split('\n');
    assert.deepEqual(
      lines.map((line) => line.split(/ {2,}/)),
      expected,
    );
    assert.deepEqual(parse((await ok('policy', 'matrix', folder, '--format', 'csv')).stdout), expected);
    const file = join(folderWith(), 'matrix.xlsx');
    await ok('policy', 'matrix', folder, '--output', file);
    const [matrix, reasons] = await readExcelFile(file);
    assert.deepEqual(matrix.data, expected);
    assert.match(String(reasons.data[1][3]), /^JP 2h, by rule "law" \(expiry\.csv, row 2\)/);
  });
});

describe('policy diff', () => {
  it('says that a bar which falls silent may be a gain, since another folder then decides', async () => {
    const [before, after] = ['0', ''].map((cell) => folderWith({ 'expiry.csv': `Rule,steps\nlaw,${cell}\n` }));
    const effects = async (...args) => (await json('policy', 'diff', ...args)).changes.map(({ effect }) => effect);
    assert.deepEqual([await effects(before, after), await effects(after, before)], [['may gain'], ['may lose']]);
  });

  it('says who gains and who loses between two folders', async () => {
    const before = folderWith({ ...NATIONAL, 't/consent.csv': 'Owner,steps\na,Yes\nb,Yes\n' });
    const after = folderWith({
      ...NATIONAL,
      'expiry.csv': 'Rule,steps,rain\nlaw,US 1h/EU 7days/DE 1day,30days\n',
      't/consent.csv': 'Owner,steps\na,No\nc,Yes\nd,Yes\n',
    });
    const { changes, consent } = await json('policy', 'diff', before, after);
    assert.deepEqual(
      changes.map(({ effect, destination, dataId, before, after }) =>
        [effect, destination, dataId, before, after].join(),
      ),
      ['gains,US,steps,denied,1h', 'loses,DE,steps,1wk,1day', 'loses,JP,steps,2h,denied'],
    );
    assert.deepEqual(consent, [{ type: 't', dataId: 'steps', gained: 2, lost: 2, ownNoKept: 0 }]);
    assert.equal((await ok('policy', 'diff', after, after)).stdout, 'Nobody gains or loses anything.\n');
  });
});

describe('the policy commands at a running party', () => {
  const the = useWorld('each');
  const at = (name: string) => ['--home', the.world.home(name)];
  const notes = async () => (await the.world.query('steps', { cache: false })).notes;

  it('preview a load without making it, and the load then does just that', async () => {
    await the.world.consent('a', false);
    const folder = folderWith({
      'research/consent.csv': 'Owner,steps\na,Yes\nb,Yes\n',
      'expiry.csv': 'Rule,steps\nr,1h\n',
    });
    const preview = await json('policy', 'diff', folder, ...at('london'));
    assert.deepEqual(
      preview.changes.map(({ destination, before, after }) => [destination, before, after]),
      [['JP', '2h', '1h']],
    );
    assert.deepEqual(preview.consent, [
      { type: 'research', dataId: 'steps', gained: 1, lost: 1, ownNoKept: 1 },
      { type: 'research', dataId: 'weight', gained: 0, lost: 3, ownNoKept: 0 },
    ]);
    assert.deepEqual(await notes(), ['row-c1', 'row-c2']);
    assert.deepEqual(await json('policy', 'load', folder, ...at('london')), {
      version: 2,
      changed: true,
      consent: preview.consent,
    });
    assert.deepEqual(await notes(), ['row-b1', 'row-b2']);
  });

  it('are not undone by running init again', async () => {
    await ok('policy', 'load', folderWith({ 'research/consent.csv': 'Owner,steps\na,No\nc,Yes\n' }), ...at('london'));
    await the.world.init();
    assert.deepEqual(await notes(), ['row-c1', 'row-c2']);
    await ok('policy', 'load', folderWith({ 'expiry.csv': 'Rule,steps\nbar,0\n' }), ...at('london'));
    await the.world.init({ 'london/research/consent.csv': 'Owner,steps\nb,Yes\n' });
    await refused(notes(), 'policy-denied');
  });

  it('refuse a folder without tables and a data ID outside the model, and warn of a misspelt type', async () => {
    assert.match((await sekisho('policy', 'load', folderWith(), ...at('london'))).stderr, /--allow-empty/);
    const explained = await sekisho(
      'policy',
      'explain',
      ...at('london'),
      '--type',
      't',
      '--country',
      'JP',
      '--data',
      'step',
    );
    assert.match(explained.stderr, /Did you mean "steps"/);
    const loaded = await ok(
      'policy',
      'load',
      folderWith({ 'reserch/expiry.csv': 'Rule,steps\nr,0\n' }),
      ...at('london'),
    );
    assert.match(loaded.stderr, /"reserch": This type is nearly "research"/);
  });

  for (const party of ['london', 'GB']) {
    it(`roll ${party} back as a new version, which its history shows`, async () => {
      const consent = party === 'london' && { 'research/consent.csv': 'Owner,steps\na,Yes\nc,Yes\n' };
      const folder = folderWith({ 'expiry.csv': 'Rule,*\nbar,0\n', ...consent });
      assert.match((await ok('policy', 'load', folder, ...at(party))).stdout, /policy version 2 is/);
      await eventually(() => refused(notes(), 'policy-denied', /rule "bar"/));
      assert.equal((await sekisho('policy', 'rollback', '7', ...at(party))).code, 2);
      assert.match((await ok('policy', 'rollback', ...at(party))).stdout, /version 3 is .* tables of version 1/);
      assert.deepEqual(await eventually(notes), CONSENTED_NOTES);
      const history = await json('policy', 'history', ...at(party));
      assert.deepEqual(
        history.slice(0, 2).map(({ version, origin }) => [version, origin]),
        [
          [3, 'rollback to version 1'],
          [2, folder],
        ],
      );
    });
  }
});

describe('consent import and export', () => {
  const the = useWorld('each');
  const at = () => ['--home', the.world.home('london'), '--type', 'research'];
  const list = (text: string) => join(folderWith({ 'list.csv': text }), 'list.csv');
  const exported = async () => (await ok('consent', 'export', ...at())).stdout;

  it("apply a list's answers, but not a blank, nor a Yes against an owner's own No", async () => {
    await the.world.consent('a', false);
    const file = list('Owner,steps\na,Yes\nb,Yes\nc,\n');
    const before = await exported();
    const dry = await json('consent', 'import', file, ...at(), '--dry-run');
    assert.equal(await exported(), before);
    assert.deepEqual(await json('consent', 'import', file, ...at()), dry);
    assert.deepEqual(dry, {
      owners: 2,
      consent: [{ type: 'research', dataId: 'steps', gained: 1, lost: 0, ownNoKept: 1 }],
    });
    assert.deepEqual((await the.world.query('steps', { cache: false })).notes, [
      'row-b1',
      'row-b2',
      'row-c1',
      'row-c2',
    ]);
  });

  it('apply nothing of a list with one bad cell', async () => {
    const before = await exported();
    assert.equal((await sekisho('consent', 'import', list('Owner,steps\nb,Yes\nc,Maybe\n'), ...at())).code, 2);
    assert.equal(await exported(), before);
  });

  it('refuse a list whose ids have lost their leading zeros, or whose sheet is for another type', async () => {
    await the.world.consent('007', true);
    const zeros = await sekisho('consent', 'import', list('Owner,steps\n7,No\n'), ...at());
    assert.deepEqual([zeros.code, /dropped leading zeros/.test(zeros.stderr)], [2, true]);
    const file = join(
      folderWith({
        'l.xlsx': workbook({
          'marketing.consent': [
            ['Owner', 'steps'],
            ['b', 'Yes'],
          ],
        }),
      }),
      'l.xlsx',
    );
    assert.match((await sekisho('consent', 'import', file, ...at())).stderr, /named for the type "marketing"/);
  });

  it("keep an imported answer when the folder's list drops the same one", async () => {
    await ok('consent', 'import', list('Owner,steps\na,Yes\n'), ...at());
    await the.world.init({ 'london/research/consent.csv': 'Owner,steps\nb,No\n' });
    assert.deepEqual((await the.world.query('steps', { cache: false })).notes, ['row-a1', 'row-a2']);
  });

  for (const format of ['csv', 'xlsx']) {
    it(`carry every id through ${format} unchanged`, async () => {
      await ok('consent', 'import', list('Owner,steps\n007,Yes\n=1+1,No\n-5,Yes\n山田,Yes\n"a,b",Yes\n'), ...at());
      const file = join(folderWith(), `out.${format}`);
      await ok('consent', 'export', '--output', file, ...at());
      await ok('consent', 'import', file, '--home', the.world.home('london'), '--type', 'copy');
      const decisions = (type) =>
        the.world.sql('london', `select owner, data_id, decision from consent where type = '${type}' order by 1, 2`);
      assert.equal(decisions('copy').length, 12);
      assert.deepEqual(decisions('copy'), decisions('research'));
    });
  }
});

describe('CSV that a command writes', () => {
  const hostile = ['=1+1', '+1', '-1', '@SUM(A1)'];
  const guarded = hostile.map((text) => `'${text}`);
  const the = useWorld('all', {
    files: {
      'steps.csv': ['owner,day,count,note', ...hostile.map((text) => `a,2026-01-01,-5,${text}`)].join('\n'),
      'london/research/consent.csv': ['Owner,steps', ...['a', ...hostile].map((id) => `${id},Yes`)].join('\n'),
    },
  });

  it('keeps formulas as text and negative numbers as numbers, from query', async () => {
    const { stdout } = await ok(
      'query',
      'steps',
      '--home',
      the.world.home('lab'),
      '--fields',
      'count,note',
      '--format',
      'csv',
    );
    assert.deepEqual(
      parse(stdout)
        .slice(1)
        .map((row) => row.slice(0, 2)),
      guarded.map((text) => ['-5', text]),
    );
  });

  it('keeps formulas as text, from consent export', async () => {
    const { stdout } = await ok('consent', 'export', '--home', the.world.home('london'));
    assert.deepEqual(
      parse(stdout)
        .slice(1, 5)
        .map(([id]) => id),
      guarded.toSorted(),
    );
  });

  it('keeps formulas as text, from policy matrix', async () => {
    const file = join(folderWith(), 'matrix.csv');
    await ok(
      'policy',
      'matrix',
      folderWith({ 'expiry.csv': 'Rule,=1+1,@SUM(A1)\nr,1h,1h\n' }),
      '--type',
      '+1',
      '--output',
      file,
    );
    const [header, row] = parse(readFileSync(file), { bom: true });
    assert.deepEqual([...header.slice(2), row[0]], ["'=1+1", "'@SUM(A1)", "'+1"]);
  });
});

describe('the starter tables', () => {
  const folder = join(ROOT, 'examples/starter-tables');
  const TRANSFERS = {
    JP: 'JP GB DE',
    GB: 'JP GB DE KR',
    DE: 'JP GB DE KR',
    US: 'JP GB DE US KR',
    KR: 'DE KR',
    CN: 'CN',
  };

  for (const [from, to] of Object.entries(TRANSFERS)) {
    it(`of ${from} are sound, marked as examples, and let personal data go to ${to} alone`, async () => {
      const tables = join(folder, from.toLowerCase());
      assert.deepEqual((await json('policy', 'check', tables)).warnings, []);
      for (const file of readdirSync(tables))
        assert.match(readFileSync(join(tables, file), 'utf8'), /^Example only: not legal advice/);
      const cells = (await json('policy', 'matrix', tables)).filter(({ dataId, allowed }) => dataId === '*' && allowed);
      assert.ok(cells.every(({ privacy }) => privacy));
      assert.equal(
        Object.keys(TRANSFERS)
          .filter((code) => cells.some(({ countries }) => countries.includes(code)))
          .join(' '),
        to,
      );
    });
  }
});
