import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { archiveLog } from '../../gateway/audit/archive/move.js';
import { archivedUntil, disclosureAt, logSize, proofOf, rootAt } from '../../gateway/audit/log.js';
import { ownerListOf } from '../../gateway/audit/owners/sets.js';
import { recipientsOf } from '../../gateway/audit/recipients.js';
import { searchLog } from '../../gateway/audit/search.js';
import { ownerInLog } from '../../gateway/features/owner-rights/pseudonyms.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { dueBefore } from '../../gateway/features/witness/retention.js';
import { consistencyPath } from '../../protocol/merkle.js';
import { formatTime } from '../../protocol/time.js';
import { eventually, refused } from '../support/checks.js';
import { json, ok, sekisho } from '../support/command.js';
import { disclose } from '../support/disclosures.js';
import { folderWith } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { DAY, SECOND, useWorld } from '../support/world.js';

const MANY = Array.from({ length: 40 }, (_, n) => `owner-${n}`);

onEachStore('archiving the audit log', () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });
  let folder: string;
  const home = () => ['--home', the.world.home('london')];
  const files = () =>
    readdirSync(folder)
      .sort()
      .map((name) => join(folder, name));
  const verify = (...args: string[]) =>
    sekisho('audit', 'verify', ...args, '--trust', join(the.world.home('GB'), 'ca.pem'));
  const passes = async (...args: string[]) => {
    const { code, stdout, stderr } = await verify(...args);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const fails = async (wording: RegExp, ...args: string[]) => {
    const { code, stderr } = await verify(...args);
    assert.equal(code, 1, stderr);
    assert.match(stderr, wording);
  };
  const exported = async (...more: string[]) => {
    const file = join(folderWith(), 'log.jsonl');
    await ok('audit', 'export', file, ...home(), ...more);
    return file;
  };
  /** Adds some entries, and returns a time after them and before the next. */
  const activity = async () => {
    const { world } = the;
    await world.query('steps', { cache: false });
    await world.atGateway((gateway) => disclose(gateway, world.now, [{ owners: MANY }]));
    return formatTime((world.now += SECOND));
  };
  /** Under the test's clock, unlike the command. */
  const archive = (before: string) =>
    the.world.atGateway(async (gateway) => {
      await countersignNow(gateway);
      return archiveLog(gateway, folder, Date.parse(before));
    });
  const reports = async () => [
    await json('usage', ...home()),
    await the.world.atGateway((gateway) =>
      Promise.all(['a', MANY[7]].map(async (owner) => recipientsOf(gateway.db, await ownerInLog(gateway, owner)))),
    ),
  ];
  const count = (table: string) => Number(the.world.sql('london', `select count(*) as n from ${table}`)[0].n);
  beforeEach(() => void (folder = join(folderWith(), 'archive')));

  it('moves old entries to a file that verifies alone and with the live log, and keeps totals, lists and proofs', async () => {
    const { world } = the;
    const before = await activity();
    const size = count('audit');
    await activity();
    const proofs = () =>
      world.atGateway(async ({ db }) => {
        const all: unknown[] = [];
        for (let from = 0; from <= size; from++)
          all.push(await rootAt(db, from), await proofOf(db, consistencyPath(from, size + 1)));
        return all;
      });
    const held = [await reports(), await proofs()];
    assert.match(
      (await ok('audit', 'archive', folder, ...home(), '--before', before)).stdout,
      new RegExp(`Archived ${size} entries`),
    );

    assert.deepEqual([await reports(), await proofs()], held);
    assert.equal(world.entries()[0].index, size);
    const { action, first, last } = world.entries().at(-1);
    assert.deepEqual([action, first, last], ['archive', 0, size - 1]);
    assert.match(await passes(folder), new RegExp(`from entry 0 to ${size - 1}, is sound`));
    const live = await exported();
    assert.match(
      await passes(live),
      new RegExp(`Not checked: the ${size} entries before it, archived in london-GB-audit-0+-`),
    );
    assert.match(await passes(live, folder), /^The log of london \(GB\) is sound/);
    assert.match((await ok('audit', 'status', ...home())).stdout, new RegExp(`Archived: ${size} entries`));
    assert.match((await ok('audit', 'archive', folder, ...home(), '--before', before)).stdout, /is left to archive/);
    assert.equal(files().length, 1);
  });

  it('names a file that is missing, swapped, changed or of another log', async () => {
    for (let round = 0; round < 3; round++) await archive(await activity());
    const [live, [first, second, third]] = [await exported(), files()];
    const named = (file: string) => new RegExp(`missing.*${file.slice(folder.length + 1)}`);
    await passes(third, first, live, second);
    await passes(second, third);
    await fails(named(second), first, third);
    await fails(named(third), first, second, live);

    const text = readFileSync(second, 'utf8');
    writeFileSync(second, text.replace('"country":"JP"', '"country":"GB"'));
    await fails(new RegExp(`${second}, line \\d+: Entry \\d+ was changed`), folder);
    writeFileSync(
      second,
      text.replace(/"subtrees":\["./, (found) => `${found.slice(0, -1)}${found.endsWith('0') ? 1 : 0}`),
    );
    await fails(/does not go on from/, folder);
    writeFileSync(second, text.replace('"london"', '"leeds"'));
    await fails(/is the log of "leeds"/, folder);
    cpSync(third, second);
    await fails(new RegExp(`${second}, line 1: .*swapped`), folder);
    writeFileSync(second, text);
    rmSync(first);
    await fails(named(first), folder);
  });

  it('exports a period that verifies by itself, and fails where it is changed or lengthened', async () => {
    const [from, to] = [await activity(), await activity()];
    await activity();
    const checkpoint = join(folderWith(), 'latest.jws');
    const file = await exported('--from', from, '--to', to);
    writeFileSync(checkpoint, (await ok('ca', 'checkpoint', 'london', '--home', the.world.home('GB'))).stdout);
    const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
    assert.deepEqual(
      lines.flatMap((line) => JSON.parse(line).entry?.index ?? []),
      the.world
        .entries()
        .filter(({ at }) => at === from)
        .map(({ index }) => index),
    );
    await passes(file, '--checkpoint', checkpoint, '--part');
    assert.match(
      (
        await sekisho(
          'audit',
          'verify',
          file,
          '--trust',
          join(the.world.home('GB'), 'ca.pem'),
          '--checkpoint',
          checkpoint,
        )
      ).stderr,
      /are cut off.*add --part/,
    );

    const later = readFileSync(await exported('--from', to), 'utf8').split('\n')[1];
    const proof = JSON.parse(lines.at(-2)!);
    for (const [wording, changed] of [
      [/was rewritten/, lines.with(-2, JSON.stringify({ ...proof, proof: proof.proof.with(0, '0'.repeat(64)) }))],
      [/after the proof/, lines.toSpliced(-1, 0, later)],
      [/removed or moved/, lines.toSpliced(1, 1)],
    ] as const) {
      writeFileSync(file, changed.join('\n'));
      await fails(wording, file);
    }
    const refusal = async (...more: string[]) => (await sekisho('audit', 'export', file, ...home(), ...more)).stderr;
    assert.match(await refusal('--from', to, '--to', from), /--from must be before --to/);
    assert.match(await refusal('--to', '2001-01-01'), /no entry in that period/);
    await archive(to);
    assert.match(await refusal('--to', to), /That period is archived.*london-GB-audit-/);
  });

  it('says in a search where the entries of the period are', async () => {
    const before = await activity();
    await archive(before);
    const search = (more = {}) =>
      the.world.atGateway(({ db }) => searchLog(db, { kind: 'token', provedAt: 0, ...more }));
    const { entries, next, archived } = await search();
    assert.deepEqual([entries, next, join(folder, archived!.firstFile)], [[], null, files()[0]]);
    assert.equal((await search({ from: before })).archived, undefined);
  });

  it('rebuilds the index from the files, and leaves it alone if one is missing or changed', async () => {
    await archive(await activity());
    await archive(await activity());
    await activity();
    const held = await reports();
    const moved = join(folderWith(), 'moved');
    renameSync(folder, moved);
    assert.match((await sekisho('audit', 'reindex', ...home())).stderr, /audit-0+-\d+\.jsonl: This file.* is missing/);
    folder = moved;
    const [file, text] = [files()[1], readFileSync(files()[1], 'utf8')];
    writeFileSync(file, text.replace('"country":"JP"', '"country":"GB"'));
    assert.match((await sekisho('audit', 'reindex', folder, ...home())).stderr, /Entry \d+ was changed/);
    assert.deepEqual(await reports(), held);

    writeFileSync(file, text);
    the.world.sql('london', 'delete from owner_index');
    await ok('audit', 'reindex', folder, ...home());
    assert.deepEqual(await reports(), held);
  });

  it('keeps a cached page and its owners until 30 days after it has left the cache', async () => {
    const { world } = the;
    const page = await world.atGateway(async (gateway) => {
      await disclose(gateway, world.now, [
        { owners: MANY.slice(1) },
        { owners: MANY, cacheUntil: formatTime(world.now + DAY) },
      ]);
      return (await logSize(gateway.db)) - 1;
    });
    const ends = world.now + 31 * DAY;
    await archive(formatTime((world.now += SECOND)));
    await world.stop('london');
    const ownersAt = (now: number, index: number) => {
      world.now = now;
      return world.atGateway(async (gateway) => {
        await archiveLog(gateway, folder, 0);
        const stored = await disclosureAt(gateway.db, index);
        return [stored && (await ownerListOf(gateway.db, stored.owners!)).length, count('owner_sets')];
      });
    };
    assert.deepEqual(await ownersAt(ends - 1, page - 1), [undefined, 1]);
    assert.deepEqual(await ownersAt(ends - 1, page), [MANY.length, 1]);
    assert.deepEqual(await ownersAt(ends, page), [undefined, 0]);
  });

  for (const table of ['archives', 'archived_hashes']) {
    it(`loses nothing when writing to ${table} fails, and the next run finishes`, async () => {
      const before = await activity();
      const size = count('audit');
      const mend = the.world.breakInserts('london', table);
      await assert.rejects(archive(before));
      mend();
      assert.equal(the.world.entries()[0].index, 0);
      // The file is checked again before anything is deleted.
      const [file, text] = [files()[0], readFileSync(files()[0], 'utf8')];
      writeFileSync(file, text.slice(0, 1000));
      await refused(archive(before), 'input-invalid', /cut off/);
      writeFileSync(file, text);
      writeFileSync(`${file}.left.tmp`, 'a draft');
      await archive(before);
      assert.deepEqual([files(), the.world.entries()[0].index], [[file], size]);
      await passes(folder, await exported());
    });
  }

  it('moves nothing that was altered, or that the CA has not countersigned', async () => {
    const { world } = the;
    const before = await activity();
    await world.stop('london');
    world.sql('london', "update audit set entry = replace(entry, 'lab', 'lob') where kind = 'token'");
    await refused(archive(before), 'input-invalid', /do not verify, and stay in the database/);
    assert.deepEqual([files(), count('archived_hashes')], [[], 0]);
    world.sql('london', "update audit set entry = replace(entry, 'lob', 'lab') where kind = 'token'");

    await world.stop('GB');
    const size = count('audit');
    await world.consent('a', false);
    const { stderr } = await ok('audit', 'archive', folder, ...home(), '--before', '2999-01-01');
    assert.match(stderr, /the CA has not countersigned 1 entry/);
    assert.equal(count('archived_hashes'), size);
  });

  it('goes on with a CA that has only seen entries that are now archived', async () => {
    const { world } = the;
    await world.stop('london');
    const [{ size, root }] = world.sql('GB', "select size, root from checkpoints where gateway = 'london'");
    await world.start('london');
    await archive(await activity());
    await world.stop('london');
    world.sql('GB', `update checkpoints set size = ${size}, root = '${root}' where gateway = 'london'`);
    await world.start('london');
    await activity();
    await passes(folder, await exported());
  });

  it('is done by a running gateway only where it has a retention period', async () => {
    const { world } = the;
    await activity();
    const size = count('audit');
    world.now += 20 * SECOND;
    await world.restart('london');
    assert.equal(await world.atGateway(({ db }) => archivedUntil(db)), 0);
    world.configure('london', { audit: { retention: '10s', archive: 'archive' } });
    await world.restart('london');
    await eventually(() => assert.equal(count('archived_hashes'), size));
    folder = join(world.home('london'), 'archive');
    await passes(folder, await exported());

    world.configure('london', { audit: { retention: '0', archive: 'archive' } });
    assert.match((await sekisho('audit', 'status', ...home())).stderr, /line \d+.*The period cannot be 0/);
  });
});

describe('an archived log', () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });

  it('is backed up and restored', async () => {
    const { world } = the;
    const [folder, backup, home, live] = ['archive', 'backup', 'restored', 'live.jsonl'].map((name) =>
      join(world.folder, name),
    );
    await world.query('steps', { cache: false });
    await world.run('london', 'audit', 'archive', folder, '--before', '2999-01-01');
    await world.run('london', 'backup', backup);
    await ok('restore', backup, '--home', home);
    await ok('audit', 'reindex', '--home', home);
    assert.deepEqual(await json('usage', '--home', home), await json('usage', '--home', world.home('london')));
    await ok('audit', 'export', live, '--home', home);
    const { code } = await sekisho(
      'audit',
      'verify',
      folder,
      live,
      '--allow-tail',
      '--trust',
      join(world.home('GB'), 'ca.pem'),
    );
    assert.equal(code, 4);
  });
});

describe('a retention period', () => {
  it('ends for a whole day of entries at once, never early', () => {
    const due = (retention: string) =>
      formatTime(dueBefore({ retention, archive: '.' }, Date.parse('2029-03-31T15:20:00Z')));
    assert.deepEqual(['2y', '1mo', '30days', '1h'].map(due), [
      '2027-03-31T00:00:00Z',
      '2029-02-28T00:00:00Z',
      '2029-03-01T00:00:00Z',
      '2029-03-31T14:00:00Z',
    ]);
  });
});
