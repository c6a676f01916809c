import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { appendAll } from '../../gateway/audit/log.js';
import { recordsOf } from '../../gateway/consent/records.js';
import { setConsent } from '../../gateway/features/choices/set-consent.js';
import { write } from '../../runtime/database/database.js';
import { eventually } from './checks.js';
import { json, launch, ok } from './command.js';
import type { Fleet } from './fleet.js';
import { holderOf } from './wire.js';

/**
 * Kills london with SIGKILL while it answers and consent changes, again and again. After each, every answer that came
 * must be in the log, and every acknowledged decision on record, in the log and in force. Returns how many there were.
 */
export async function crashRounds(fleet: Fleet, rounds: number, onRound = (round: number): unknown => round) {
  const readers = await Promise.all(Array.from({ length: 4 }, () => holderOf(fleet)));
  const received = readers.map(() => 0);
  const decisions = new Map<string, boolean>();

  for (let round = 0; round < rounds; round++) {
    let alive = true;
    const before = received.reduce((a, b) => a + b);
    const reading = readers.map(async ({ page }, reader) => {
      while (alive) {
        await page().then(
          () => received[reader]++,
          (error) => assert.match(error.code, /^(peer-unreachable|source-unavailable|overloaded)$/, error.message),
        );
      }
    });
    const deciding = fleet.atGateway(async (gateway) => {
      for (let n = round; alive; n++) {
        const { record } = await setConsent(gateway, { owner: 'b', type: 'research', dataId: 'steps' }, n % 2 === 0);
        decisions.set(record.id, n % 2 === 0);
        await sleep(10);
      }
    });
    await eventually(() => assert.ok(received.reduce((a, b) => a + b) > before + 10, 'no answers'));
    // Not a deadline: it spreads the kills over the moments of a request.
    await sleep((round * 37) % 200);
    await fleet.processes.london.stop('SIGKILL');
    alive = false;
    await Promise.all([...reading, deciding]);
    await fleet.start('london');

    const entries = fleet.entries();
    for (const [reader, { token }] of readers.entries()) {
      const logged = entries.filter(
        ({ kind, door, grant }) => kind === 'disclosure' && door === 'get-data' && grant === token.grant,
      );
      assert.ok(
        logged.length >= received[reader],
        `round ${round}: ${received[reader]} answers, ${logged.length} entries`,
      );
      // An entry whose answer was lost in the kill must not cover for a later answer without one.
      received[reader] = logged.length;
    }
    const records = await fleet.atGateway(({ db }) => recordsOf(db, 'b'));
    assert.deepEqual(
      records.filter(({ origin }) => origin === 'owner').map(({ id, state }) => [id, state === 'given']),
      [...decisions],
    );
    assert.equal(entries.filter(({ kind }) => kind === 'consent').length, decisions.size);
    assert.equal(
      (await fleet.query('steps', { cache: false })).notes.includes('row-b1'),
      [...decisions.values()].at(-1),
    );
    onRound(round + 1);
  }

  const file = join(fleet.folder, 'audit.jsonl');
  await fleet.run('london', 'audit', 'export', file);
  await ok('audit', 'verify', file, '--trust', join(fleet.home('GB'), 'ca.pem'));
  return { answers: received.reduce((a, b) => a + b), decisions: decisions.size };
}

/** Enough for an archive to delete them in several transactions. */
const FILLERS = 4500;

/**
 * Kills "audit archive" with SIGKILL while london answers: as it writes its file, once the file has its name, and once the entries
 * count as archived. After each, the next run must finish the job, with every entry in one file and the totals as they were.
 * Returns how many entries were archived, and how many of the runs the kill cut short.
 */
export async function archiveCrashRounds(fleet: Fleet, rounds: number, onRound = (round: number): unknown => round) {
  const [folder, live] = [join(fleet.folder, 'archive'), join(fleet.folder, 'live.jsonl')];
  mkdirSync(folder);
  const home = ['--home', fleet.home('london')];
  const { page } = await holderOf(fleet);
  const endingIn = (ending: string) => readdirSync(folder).filter((name) => name.endsWith(ending));
  const count = (table: string) => Number(fleet.sql('london', `select count(*) as n from ${table}`)[0].n);
  const pages = async () => (await json('usage', ...home)).reduce((sum, line) => sum + line.pages, 0);
  const texts = new Map<number, string>();
  let [answers, cutShort] = [await pages(), 0];

  for (let round = 0; round < rounds; round++) {
    const fillers = Array.from({ length: FILLERS }, () => ({
      event: { kind: 'admin' as const, by: 'test', action: 'filler' },
    }));
    await fleet.atGateway(({ db, clock }) => write(db, (tx) => appendAll(tx, fillers, clock())));
    for (const { position, entry } of fleet.sql('london', 'select position, entry from audit'))
      texts.set(Number(position), entry);
    const command = ['audit', 'archive', folder, ...home, '--before', new Date(fleet.clock() + 1).toISOString()];
    const [files, recorded] = [endingIn('.jsonl').length, count('archives')];
    const isTime = [
      () => endingIn('.tmp').length > 0,
      () => endingIn('.jsonl').length > files,
      () => count('archives') > recorded,
    ][round % 3];

    const run = launch(command);
    let alive = true;
    const reading = (async () => {
      for (; alive; await sleep(20)) await page().then(() => answers++);
    })();
    while (run.child.exitCode === null && !isTime()) await sleep(1);
    // Not a deadline: it spreads the kills over the moments of each step.
    await sleep(Math.floor(round / 3) * 17);
    const code = await run.stop('SIGKILL');
    alive = false;
    await reading;
    assert.ok(code === null || code === 0, run.output.stderr);
    cutShort += Number(code === null);

    await ok(...command);
    await ok('audit', 'export', live, ...home);
    const { entries } = await json('audit', 'verify', folder, live, '--trust', join(fleet.home('GB'), 'ca.pem'));
    const archived = endingIn('.jsonl')
      .sort()
      .flatMap((name) => entriesIn(join(folder, name)));
    assert.equal(archived.length + entriesIn(live).length, entries);
    for (const [index, text] of texts) assert.equal(archived[index], text, `round ${round}: entry ${index}`);
    assert.deepEqual([endingIn('.tmp'), count('archived_hashes'), await pages()], [[], archived.length, answers]);
    texts.clear();
    onRound(round + 1);
  }
  await ok('audit', 'status', ...home);
  return { archived: count('archived_hashes'), cutShort };
}

function entriesIn(file: string) {
  const lines = readFileSync(file, 'utf8').split('\n');
  return lines.filter((line) => line.startsWith('{"entry"')).map((line) => JSON.stringify(JSON.parse(line).entry));
}
