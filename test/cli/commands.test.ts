import assert from 'node:assert/strict';
import { join } from 'node:path';
import { json, ok, sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { useWorld } from '../support/world.js';

describe('the command line', () => {
  const steps = 'owner,day,count,note\na,2026-01-01,-5,=1+1\na,2026-01-02,,"東京, ""x""\u001b[2J"\n';
  const the = useWorld('all', { files: { 'steps.csv': steps } });
  const query = (...args: string[]) => sekisho('query', ...args, '--home', the.world.home('lab'));

  it('prints a table in which control characters are spelt out', async () => {
    const { stdout, stderr } = await query('steps', '--fields', 'count,note');
    assert.deepEqual(stdout.split('\n'), [
      'count  note                _gateway  _country',
      '   -5  =1+1                london    GB',
      '       東京, "x"\\u001b[2J  london    GB',
      '',
    ]);
    assert.equal(stderr, '2 rows from london\n');
  });

  it('prints CSV in which a formula stays text and a negative number a number', async () => {
    const { stdout } = await query('steps', '--format', 'csv', '--fields', 'count,note', '--limit', '1');
    assert.equal(stdout, "count,note,_gateway,_country\n-5,'=1+1,london,GB\n");
  });

  it('prints one JSON object a line, in order', async () => {
    const { stdout } = await query('rain', '--format', 'ndjson', '--order', 'mm', '--descending', '--limit', '2');
    assert.deepEqual(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).mm),
      [7, 1.5],
    );
  });

  it('prints an empty result, and a refused one, in a form that still parses', async () => {
    assert.equal((await query('rain', '--format', 'csv', '--where', 'mm>99')).stdout, 'day,mm,_gateway,_country\n');
    const { code, stdout } = await query('weight', '--format', 'json');
    const { rows, sources } = JSON.parse(stdout);
    assert.deepEqual([code, rows, sources[0].status, sources[0].code], [3, [], 'refused', 'policy-denied']);
  });

  it('exits 2 for a wrong call, with the cause and no output', async () => {
    const results = await Promise.all([
      query('steps', '--limit', '-1'),
      query('steps', '--format', 'xml'),
      query('steps', '--where', 'height>1', '--format', 'json'),
      sekisho('query', 'steps', '--home', the.world.home('london')),
      sekisho('serve', '--home', folderWith()),
      sekisho(
        'consent',
        'set',
        'maybe',
        '--home',
        the.world.home('london'),
        '--owner',
        'a',
        '--type',
        'research',
        '--data',
        'steps',
      ),
      sekisho('policy', 'explain', join(the.world.folder, 'nowhere'), '--type', 't', '--country', 'JP', '--data', 'd'),
      sekisho('qeury'),
    ]);
    const causes = [
      /whole number/,
      /choices/,
      /no field "height"/,
      /role "gateway"/,
      /not a home/,
      /yes, coarse, no/,
      /no such file/,
      /Did you mean query/,
    ];
    for (const [index, { code, stdout, stderr }] of results.entries()) {
      assert.deepEqual([code, stdout], [2, ''], stderr);
      assert.match(stderr, causes[index]);
    }
  });

  it('explains a decision offline, and exits 0 for either answer', async () => {
    const folder = join(the.world.folder, 'gb');
    const question = (dataId: string) => [
      'policy',
      'explain',
      folder,
      '--type',
      'research',
      '--country',
      'JP',
      '--data',
      dataId,
      '--at',
      '2027-01-31',
    ];
    const { decidedBy, ...allowed } = await json(...question('steps'));
    assert.deepEqual(allowed, {
      allowed: true,
      expiresAt: '2027-01-31T02:00:00Z',
      privacy: true,
      cacheUntil: '2027-02-01T00:00:00Z',
    });
    assert.deepEqual(decidedBy.expiry, { folder, file: 'expiry.csv', row: 2, rule: 'UK basic policy', says: 'JP 2h' });
    assert.match(
      (await ok(...question('weight'))).stdout,
      /^access +denied +JP 0, by rule "UK basic policy" \(expiry\.csv, row 2\)/,
    );
  });

  it('shows a certificate, a token, filtered rows, a cache hit and a refusal in the demo', async () => {
    const { stdout, stderr } = await ok('demo');
    for (const shown of [
      /generated/,
      /kenko-lab \(JP\), type health-research/,
      /activity +privacy/,
      /gen-\d+ +2026/,
      /\d+ rows, from the platform's cache/,
      /refused "weight".*allows JP 0/,
      /an owner +http:\/\/127\.0\.0\.1:\d+\//,
    ]) {
      assert.match(stdout, shown);
    }
    // On a busy machine, reading takes long enough for progress to be shown.
    const notes = stderr.replace(/^Reading .*: \d+%\n/gm, '');
    assert.ok(stdout.split('\n').length <= 36 && notes === '', stderr);
  });
});
