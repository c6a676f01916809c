import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { catchUpIndex } from '../gateway/audit/indexing.js';
import { logSize } from '../gateway/audit/log.js';
import { disclose } from '../test/support/disclosures.js';
import type { Fleet } from '../test/support/fleet.js';
import type { Figure } from './measure.js';
import { idOf, population, ROWS_EACH } from './population.js';

const OWNERS = 50_000;
const MILLION = 1_000_000;

/** What some work adds to the log, its sets of owners, the tallies and the index by owner, in SQLite's own pages. */
async function added(fleet: Fleet, work: () => Promise<unknown>) {
  const tables = ['audit', 'owner_numbers', 'owner_sets', 'owner_index', 'recipients', 'tallies'].map(
    (name) => `'${name}'`,
  );
  const size = async () => {
    await fleet.atGateway(({ db }) => catchUpIndex(db));
    const text = `select sum(pgsize) as bytes from dbstat join sqlite_schema using (name) where tbl_name in (${tables})`;
    return { bytes: fleet.sql('london', text)[0].bytes, entries: await fleet.atGateway(({ db }) => logSize(db)) };
  };
  const before = await size();
  await work();
  const after = await size();
  return { bytes: after.bytes - before.bytes, entries: after.entries - before.entries };
}

export default async function (): Promise<Figure[]> {
  const fleet = await population(OWNERS, { files: { 'gb/cache.csv': 'Rule,steps\nr,0\n' } });
  const figures: Figure[] = [];
  const note = (measure: string, { bytes, entries }, atMost?: number) =>
    figures.push({
      measure,
      value: bytes / entries / 1000,
      unit: 'kB',
      atMost,
      detail: `${bytes} bytes for ${entries} entries`,
    });
  try {
    for (const [order, who] of [
      ['day', 'neighbouring'],
      ['count', 'scattered'],
    ]) {
      const pull = async () => {
        let rows = 0;
        for await (const row of fleet.client().query('steps', { order, cache: false }))
          rows += Number(row.owner !== null);
        assert.equal(rows, OWNERS * ROWS_EACH);
      };
      note(`a page of 1,000 rows from 1,000 ${who} owners, over a full pull`, await added(fleet, pull), 4);
    }

    // The entries from here on are written by the log's own code, with no query behind them.
    const owners = Array.from({ length: MILLION }, (_, n) => idOf(n));
    const statistic = (some: string[]) => () =>
      fleet.atGateway((gateway) =>
        disclose(gateway, Date.now(), [
          { owners: some, rows: 0, aggregate: { field: 'count', by: [], groups: 1, rows: some.length } },
        ]),
      );
    note(
      'the first statistic over 1,000,000 owners, of whom 950,000 are in no list',
      await added(fleet, statistic(owners)),
    );
    const repeat = (ownersOf: (round: number) => string[]) => async () => {
      for (let round = 1; round <= 4; round++) await statistic(ownersOf(round))();
    };
    note(
      'the same statistic again',
      await added(
        fleet,
        repeat(() => owners),
      ),
      16,
    );
    note(
      'the same after a withdrawal',
      await added(
        fleet,
        repeat((round) => owners.filter((_, n) => n % 200_003 !== 7 || n > 200_003 * round)),
      ),
      16,
    );
    const drawn = () => ({ owners: [...new Set(Array.from({ length: 1000 }, () => owners[randomInt(MILLION)]))] });
    const pages = () =>
      fleet.atGateway((gateway) => disclose(gateway, Date.now(), Array.from({ length: 2000 }, drawn)));
    note('a page of 1,000 owners drawn at random from those', await added(fleet, pages), 4);
    return figures;
  } finally {
    await fleet.stop();
  }
}
