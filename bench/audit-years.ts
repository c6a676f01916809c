import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { catchUpIndex } from '../gateway/audit/indexing.js';
import { recipientsOf } from '../gateway/audit/recipients.js';
import { ownerInLog } from '../gateway/features/owner-rights/pseudonyms.js';
import { disclose } from '../test/support/disclosures.js';
import { Fleet } from '../test/support/fleet.js';
import { type Figure, ratio, timed } from './measure.js';
import { idOf } from './population.js';

const OWNERS = 10_000;
const AT_ONCE = 2000;
const MINUTE = 60_000;

/** A log of so many answers about two owners each, to five applications. Its CA runs, so that it can be exported. */
async function logOf(entries: number) {
  const fleet = new Fleet(false);
  await fleet.init();
  await fleet.start();
  await fleet.stop('london');
  const start = Date.now() - (entries / AT_ONCE) * 60 * MINUTE;
  await fleet.atGateway(async (gateway) => {
    for (let done = 0; done < entries; done += AT_ONCE) {
      const batch = Array.from({ length: AT_ONCE }, (_, n) => {
        const first = ((done + n) * 7919) % OWNERS;
        return { owners: [idOf(first), idOf((first + 1) % OWNERS)], application: `lab${(done / AT_ONCE) % 5}` };
      });
      await disclose(gateway, start + (done / AT_ONCE) * 60 * MINUTE, batch);
    }
    await catchUpIndex(gateway.db);
  });
  return fleet;
}

/** Milliseconds for one list, in a gateway that has given one before. */
function timeList(fleet: Fleet, pages: number) {
  return fleet.atGateway(async (gateway) => {
    const list = async (owner: number) => recipientsOf(gateway.db, await ownerInLog(gateway, idOf(owner)));
    await list(0);
    const start = performance.now();
    for (let owner = 0; owner < OWNERS; owner += 50)
      assert.equal(
        (await list(owner)).reduce((sum, one) => sum + one.pages, 0),
        pages,
      );
    return (performance.now() - start) / (OWNERS / 50);
  });
}

export default async function (): Promise<Figure[]> {
  const [short, long] = [await logOf(10_000), await logOf(1_000_000)];
  try {
    const times: number[][] = [[], []];
    for (let round = 0; round < 7; round++) {
      times[0].push(await timeList(long, 200));
      times[1].push(await timeList(short, 2));
    }
    const file = join(long.folder, 'log.jsonl');
    const home = ['--home', long.home('london')];
    const runs = {
      export: await timed('audit', 'export', file, ...home),
      verify: await timed('audit', 'verify', file, '--trust', join(long.home('GB'), 'ca.pem')),
      "one owner's export": await timed('owner', 'export', idOf(77), '--output', file, ...home),
    };
    rmSync(file);
    return [
      ratio("an owner's list at 1,000,000 entries, against 10,000", times[0], times[1], { atMost: 2 }, 'ms'),
      ...Object.entries(runs).map(([name, { code, stderr, megabytes, seconds }]) => {
        assert.equal(code, 0, stderr);
        return {
          measure: `${name}: peak memory at 1,000,000 entries`,
          value: megabytes,
          unit: 'MB',
          atMost: 250,
          detail: `${seconds.toFixed(1)} s`,
        };
      }),
    ];
  } finally {
    await Promise.all([short.stop(), long.stop()]);
  }
}
