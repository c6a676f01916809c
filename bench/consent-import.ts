import assert from 'node:assert/strict';
import { join } from 'node:path';
import { folderWith } from '../test/support/files.js';
import { World } from '../test/support/world.js';
import { type Figure, median, spread, timed } from './measure.js';

const ROUNDS = 3;
const [FEW, MANY] = [100_000, 1_000_000];

/** Ten-digit ids in no order, each with answers for two data IDs. */
function listOf(owners: number) {
  const rows = Array.from({ length: owners }, (_, n) => {
    const id = String((n * 2_654_435_761) % 10_000_000_019).padStart(10, '0');
    return `${id},${n % 4 ? 'Yes' : 'No'},${n % 2 ? 'Yes' : 'No'}\n`;
  });
  return `Owner ID,steps,weight\n${rows.join('')}`;
}

export default async function (): Promise<Figure[]> {
  const folder = folderWith({ [`${FEW}.csv`]: listOf(FEW), [`${MANY}.csv`]: listOf(MANY) });
  const importInto = async (owners: number) => {
    const world = await World.create();
    const run = await timed(
      'consent',
      'import',
      join(folder, `${owners}.csv`),
      '--home',
      world.home('london'),
      '--type',
      'bench',
    );
    assert.equal(run.code, 0, run.stderr);
    const [{ yes }] = world.sql('london', "select count(*) as yes from consent where type = 'bench' and decision = 1");
    assert.equal(yes, owners * 1.25);
    return run;
  };
  const few = [];
  const many = [];
  for (let round = 0; round < ROUNDS; round++) {
    few.push(await importInto(FEW));
    many.push(await importInto(MANY));
  }
  for (const { stderr } of many) assert.match(stderr, /Reading .*\d+%/, 'no progress was shown');
  const [short, long] = [few, many].map((runs) => runs.map(({ seconds }) => seconds));
  return [
    {
      measure: 'consent import: 1,000,000 owners against 100,000',
      value: median(long) / median(short),
      unit: 'times',
      atMost: 12,
      detail: `${spread(long, 's')} against ${spread(short, 's')}`,
    },
    {
      measure: 'consent import: peak memory for 1,000,000 owners',
      value: Math.max(...many.map(({ megabytes }) => megabytes)),
      unit: 'MB',
      atMost: 300,
    },
  ];
}
