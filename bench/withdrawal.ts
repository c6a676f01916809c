import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readPolicyFolder } from '../policies/tables/folder.js';
import { publish } from '../privacy-ca/publishing.js';
import { revoke } from '../privacy-ca/revocation.js';
import { all, eventually } from '../test/support/checks.js';
import { Fleet } from '../test/support/fleet.js';
import { type Figure, spread } from './measure.js';

const ROUNDS = 20;
/** A stale answer may follow a fresh one, so asking goes on for this long after the last that was stale. */
const QUIET_MS = 600;

/** From the acknowledgement of a change to the last answer from the cache that did not reflect it, across real processes. */
export default async function (): Promise<Figure[]> {
  const names = Array.from({ length: ROUNDS }, (_, round) => `app${round}`);
  const fleet = await Fleet.up({
    edit: ({ applications }) => names.forEach((name) => (applications[name] = applications.rival)),
  });

  const delays = async (
    change: (round: number) => Promise<unknown>,
    undo: () => unknown,
    application: (round: number) => string = () => 'lab',
  ) => {
    const measured: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const client = fleet.client(application(round));
      const ask = async () => {
        const result = client.query('steps');
        const stale = (await all(result)).some(({ owner }) => owner === 'a');
        return { stale, cached: result.sources[0].cached };
      };
      await eventually(async () => assert.deepEqual(await ask(), { stale: true, cached: true }));
      // So that changes fall at all moments of the parties' rounds of asking.
      await sleep((round * 137) % 1000);
      await change(round);
      const start = performance.now();
      let last = start;
      while (performance.now() - last < QUIET_MS && last - start < 10_000) {
        const { stale } = await ask().catch((error) =>
          error.kind === 'refused' ? { stale: false } : Promise.reject(error),
        );
        if (stale) last = performance.now();
      }
      measured.push(last - start);
      await undo();
    }
    return measured;
  };
  const expiry = (period: string) => {
    fleet.write({ 'gb/expiry.csv': `Rule,steps\nUK basic policy,JP ${period}\n` });
    return fleet.atCa('GB', async (ca) => publish(ca, await readPolicyFolder(join(fleet.folder, 'gb')), 'bench'));
  };

  const results = {
    'a withdrawal': await delays(
      () => fleet.consent('a', false),
      () => fleet.consent('a', true),
    ),
    'a tightened national table': await delays(
      () => expiry('0'),
      () => expiry('2h'),
    ),
    'a revoked certificate': await delays(
      (round) => fleet.atCa('JP', (ca) => revoke(ca, names[round], 'application', 'keyCompromise')),
      () => sleep(600),
      (round) => names[round],
    ),
  };
  await fleet.stop();
  return Object.entries(results).map(([what, ms]) => ({
    measure: `from ${what} to the last stale answer, at worst`,
    value: Math.max(...ms),
    unit: 'ms',
    atMost: 5000,
    detail: spread(ms, 'ms'),
  }));
}
