import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { recordsOf } from '../../gateway/consent/records.js';
import { setConsent } from '../../gateway/features/choices/set-consent.js';
import { eventually } from './checks.js';
import { ok } from './command.js';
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
