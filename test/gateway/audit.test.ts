import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { recordAction } from '../../gateway/audit/log.js';
import { readIdentity } from '../../home/identity.js';
import { witnessedLogs } from '../../privacy-ca/witness.js';
import { GrowingTree, leafHash } from '../../protocol/merkle.js';
import { checkpoint, countersignature, witnessRequest } from '../../protocol/messages/checkpoint.js';
import { digest } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { refused } from '../support/checks.js';
import { json, ok, sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { send } from '../support/wire.js';
import { HOUR, useWorld } from '../support/world.js';

onEachStore('the audit log', () => {
  const the = useWorld('all');
  let lines: string[];
  const anchorFile = (country = 'GB') => join(the.world.home(country), 'ca.pem');
  const exported = async () => {
    const file = join(folderWith(), 'log.jsonl');
    const { stderr } = await ok('audit', 'export', file, '--home', the.world.home('london'));
    return { lines: readFileSync(file, 'utf8').trimEnd().split('\n'), stderr };
  };
  const verify = (texts: string[], ...more: string[]) =>
    sekisho(
      'audit',
      'verify',
      join(folderWith({ 'log.jsonl': texts.join('\n') }), 'log.jsonl'),
      '--trust',
      anchorFile(),
      ...more,
    );
  const fails = async (texts: string[], wording: RegExp, ...more: string[]) => {
    const { code, stderr } = await verify(texts, ...more);
    assert.equal(code, 1, stderr);
    assert.match(stderr, wording);
  };
  const lineOf = (kind: string) => lines.findIndex((line) => JSON.parse(line).entry?.kind === kind);
  const place = (line: number) => `line ${line + 1}: .*[Ee]ntry ${JSON.parse(lines[line]).entry.index}`;

  /** What a gateway's operator can make with its key: every hash and checkpoint sound, over entries of their choice. */
  const rebuilt = (change: (parsed: any[]) => any[]) => {
    const { key, certificate } = readIdentity(the.world.home('london'));
    const tree = new GrowingTree();
    const texts = change(lines.slice(0, -1).map((line) => JSON.parse(line))).map((line) => {
      if (!line.entry) return JSON.stringify(line);
      line.entry.index = tree.size;
      return JSON.stringify({ ...line, hash: tree.add(leafHash(JSON.stringify(line.entry)))[0].toString('hex') });
    });
    const claims = {
      size: tree.size,
      root: tree.root.toString('hex'),
      at: formatTime(the.world.now),
      lines: digest(`${texts.join('\n')}\n`),
    };
    return [...texts, JSON.stringify({ checkpoint: checkpoint.sign(claims, key, certificate) })];
  };
  const laundered = (parsed) =>
    parsed.map((line) =>
      line.entry?.kind === 'disclosure' ? { ...line, entry: { ...line.entry, country: 'GB' } } : line,
    );

  before(async () => {
    const { world } = the;
    await world.query('steps', { cache: false, where: ['note!=secret-value'] });
    await refused(world.query('weight'), 'policy-denied');
    await refused(world.query('steps', { where: ['count=secret-value'] }), 'query-invalid');
    await world.consent('a', false);
    await world.query('steps', { cache: false });
    ({ lines } = await exported());
  });

  it('has tokens, refusals, disclosures, consent, policies and admin actions, and no value or owner id', () => {
    const entries = lines.flatMap((line) => JSON.parse(line).entry ?? []);
    assert.deepEqual([...new Set(entries.map(({ kind }) => kind))].sort(), [
      'admin',
      'consent',
      'consent-list',
      'disclosure',
      'policy',
      'refusal',
      'token',
    ]);
    const refusal = entries.find(({ code }) => code === 'policy-denied');
    assert.deepEqual([refusal.application, refusal.country, refusal.dataId], ['lab', 'JP', 'weight']);
    assert.match(refusal.reason, /rule "UK basic policy"/);
    assert.doesNotMatch(lines.filter((line) => line.startsWith('{"entry')).join(), /row-[a-e]\d|secret-value|"[a-e]"/);
  });

  it('verifies offline, also with the line ends and the mark of Windows', async () => {
    const { code, stdout } = await verify(lines.map((line, at) => `${at === 0 ? '\uFEFF' : ''}${line}\r`));
    assert.equal(code, 0);
    assert.match(stdout, /london \(GB\) is sound: \d+ entries, of which the CA countersigned all/);
  });

  it('fails at the place of a changed, removed or reordered entry', async () => {
    const at = lineOf('disclosure');
    await fails(lines.with(at, lines[at].replace('"JP"', '"GB"')), new RegExp(`${place(at)} was changed`));
    await fails(
      lines.with(at, lines[at].replace(/"owners":\["[^"]+",/, '"owners":[')),
      new RegExp(`${place(at)} were changed`),
    );
    await fails(
      lines.with(at, lines[at].replace('"country"', '"country":"GB","country"')),
      /not as the gateway wrote it/,
    );
    await fails(lines.toSpliced(at, 1), new RegExp(`${place(at)} was removed or moved`));
    await fails(lines.toSpliced(1, 2, lines[2], lines[1]), new RegExp(`${place(1)} was removed or moved`));
  });

  it('fails where it is cut off, between lines or within one', async () => {
    const at = lineOf('consent');
    await fails(lines.slice(0, at + 1), new RegExp(`line ${at + 1}: The file is cut off after entry`));
    await fails([...lines.slice(0, at), lines[at].slice(0, 40)], new RegExp(`line ${at + 1}: .*cut off`));
    await fails(lines.toSpliced(-3, 1), /cut off/);
    await fails([], /empty/);
  });

  it("fails when rebuilt with the gateway's own key, with the CA's word or without", async () => {
    assert.equal((await verify(rebuilt((parsed) => parsed))).code, 0);
    await fails(
      rebuilt(laundered),
      /does not match what the CA countersigned at .*: an entry from \d+ to \d+ was rewritten/,
    );
    await fails(
      rebuilt((parsed) => laundered(parsed).filter((line) => !line.countersignature)),
      /countersigned none/,
    );
    const forged = { ...JSON.parse(lines[lineOf('policy')]) };
    await fails(
      rebuilt((parsed) => [...parsed, forged]),
      /could have been rewritten/,
    );
  });

  it("fails under another country's anchor", async () => {
    const file = join(folderWith({ log: lines.join('\n') }), 'log');
    assert.equal((await sekisho('audit', 'verify', file, '--trust', anchorFile('JP'))).code, 1);
  });

  it("shows an old export to be cut off, against the CA's latest checkpoint", async () => {
    await the.world.query('steps', { cache: false });
    const newer = await exported();
    const file = join(folderWith(), 'latest');
    writeFileSync(file, (await ok('ca', 'checkpoint', 'london', '--home', the.world.home('GB'))).stdout);
    assert.equal((await verify(newer.lines, '--checkpoint', file)).code, 0);
    const other = await verify(
      [newer.lines[0].replace('london', 'leeds'), ...newer.lines.slice(1)],
      '--checkpoint',
      file,
    );
    assert.deepEqual(
      [other.code, /"leeds", and the checkpoint is that of london/.test(other.stdout + other.stderr)],
      [1, true],
    );
    await fails(lines, /Entries \d+ to \d+ are cut off/, '--checkpoint', file);
  });

  it('gives usage by application, data ID and month', async () => {
    const month = formatTime(the.world.now).slice(0, 7);
    const of = { month, application: 'lab', country: 'JP', fromCache: 0, aggregated: 0 };
    assert.deepEqual(await json('usage', '--home', the.world.home('london')), [
      {
        ...of,
        dataId: 'steps',
        tokens: 1,
        pages: 4,
        rows: 4 + 4 + 2 + 2,
        refusals: 1,
        delivered: 8,
        prefetched: 4,
        owners: 2,
        prefetchedOwners: 2,
      },
      {
        ...of,
        dataId: 'weight',
        tokens: 0,
        pages: 0,
        rows: 0,
        refusals: 1,
        delivered: 0,
        prefetched: 0,
        owners: 0,
        prefetchedOwners: 0,
      },
    ]);
    assert.deepEqual(await json('usage', '--home', the.world.home('london'), '--month', '2001-01'), []);
  });

  it('is countersigned only for a live gateway of the country, and only where it extends the last', async () => {
    const { world } = the;
    const offer = async (as: string, claims = {}) => {
      const { key, certificate } = readIdentity(world.home(as));
      const head = {
        size: 5000,
        root: '1'.repeat(64),
        at: formatTime(world.now),
        url: world.party('london').url,
        from: 0,
        proof: [],
        ...claims,
      };
      return send(world, 'GB', '/v1/checkpoints', { body: witnessRequest.sign(head, key, certificate) });
    };
    const [held] = await world.atCa('GB', witnessedLogs);
    for (const from of [0, held.size])
      assert.equal(countersignature.unverifiedClaims(String((await offer('london', { from })).body)).root, held.root);
    assert.equal((await offer('tokyo')).code, 'certificate-untrusted');
    assert.equal((await offer('london', { at: formatTime(world.now - HOUR) })).code, 'timestamp-stale');
  });

  it('has checkpoints along the way when it is long, which narrow down a careful change', async () => {
    await the.world.atGateway((gateway) =>
      write(gateway.db, async (tx) => {
        for (let n = 0; n < 4100; n++) await recordAction(gateway, tx, 'filler');
      }),
    );
    const long = (await exported()).lines;
    assert.equal((await verify(long)).code, 0);
    const at = long.findIndex((line) => line.startsWith('{"entry":{"index":2500,'));
    const entry = { ...JSON.parse(long[at]).entry, action: 'other' };
    await fails(
      long.with(at, JSON.stringify({ entry, hash: leafHash(JSON.stringify(entry)).toString('hex') })),
      /from 2000 to 3999 was changed/,
    );
  });

  it('is countersigned to its end when the gateway stops; entries made with the CA down verify only in part', async () => {
    await the.world.query('steps', { cache: false });
    await the.world.stop();
    const atRest = await exported();
    assert.deepEqual([(await verify(atRest.lines)).code, /warning/.test(atRest.stderr)], [0, false]);
    await the.world.consent('a', true);
    const offline = await exported();
    const { code, stderr } = await verify(offline.lines);
    assert.deepEqual(
      [code, /not countersigned/.test(offline.stderr), /gateway's word alone/.test(stderr)],
      [1, true, true],
    );
    assert.equal((await verify(offline.lines, '--allow-tail')).code, 4);
  });
});
