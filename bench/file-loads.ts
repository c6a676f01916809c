import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Loads } from '../test/support/loads.js';
import { type Figure, ratio } from './measure.js';

const ROUNDS = 3;
const [ROWS, MONTHS] = [1_000_000, 12];
const FIELDS = { owner: 'string', day: 'date', value: 'number', site: 'string' };

/** Owners in no order, so that each row lands somewhere else in the index. */
function csvOf(from: number, to: number) {
  const rows = Array.from({ length: to - from }, (_, index) => {
    const n = from + index;
    const day = new Date(Date.UTC(2026, 0, 1 + Math.floor((n * 365) / ROWS))).toISOString().slice(0, 10);
    return `p${(n * 2_654_435_761) % 100_003},${day},${(n % 997) / 10},ward ${n % 23}\n`;
  });
  return `owner,day,value,site\n${rows.join('')}`;
}

async function millisecondsOf(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The time from the look that finds a change to the new version, without the waits between looks. */
export default async function (): Promise<Figure[]> {
  const whole = csvOf(0, ROWS);
  const months = Array.from({ length: MONTHS }, (_, month) => [
    `${month + 10}.csv`,
    csvOf(Math.floor((month * ROWS) / MONTHS), Math.floor(((month + 1) * ROWS) / MONTHS)),
  ]);
  const times: Record<string, number[]> = { full: [], row: [], hash: [], file: [] };
  for (let round = 0; round < ROUNDS; round++) {
    const [one, many] = [await Loads.open({ durable: true }), await Loads.open({ durable: true })];
    times.full.push(await millisecondsOf(() => one.start('all.csv', FIELDS, { 'all.csv': whole })));
    one.append('all.csv', 'p1,2027-01-01,1.5,ward 1\n');
    times.row.push(await millisecondsOf(() => one.look()));
    const hash = async () =>
      createHash('sha256')
        .update(await readFile(join(one.folder, 'all.csv')))
        .digest();
    times.hash.push(await millisecondsOf(hash));

    await many.start('*.csv', FIELDS, Object.fromEntries(months.slice(0, -1)));
    many.write(Object.fromEntries(months.slice(-1)));
    times.file.push(await millisecondsOf(() => many.look(2)));
    assert.deepEqual([await one.stored(), await many.stored()], [ROWS + 1, ROWS]);
    await Promise.all([one.db.destroy(), many.db.destroy()]);
  }
  return [
    ratio('a full load of 1,000,000 rows, against appending one', times.full, times.row, { atLeast: 50 }, 'ms'),
    ratio("the same, against hashing the file's bytes", times.full, times.hash, {}, 'ms'),
    ratio('the same, against adding one file to eleven', times.full, times.file, { atLeast: 3 }, 'ms'),
  ];
}
