import assert from 'node:assert/strict';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '../test/support/files.js';
import { workbook } from '../test/support/workbook.js';
import { type Figure, median, spread, timed } from './measure.js';

const ROUNDS = 5;

/** A refusal is "at once" if it takes about as long as accepting a table of one row. */
export default async function (): Promise<Figure[]> {
  const small = folderWith({
    't/consent.xlsx': workbook({
      S: [
        ['Owner', 'a'],
        ['x', 'Yes'],
      ],
    }),
  });
  const parts = { 'xl/sharedStrings.xml': `<sst>${' '.repeat(300 * 2 ** 20)}</sst>` };
  const cases = {
    'a 4 GiB consent list': folderWith({ 't/consent.csv': '' }),
    'an xlsx that unpacks to 300 MiB': folderWith({ 't/consent.xlsx': workbook({ S: [] }, { parts }) }),
  };
  truncateSync(join(cases['a 4 GiB consent list'], 't/consent.csv'), 2 ** 32);

  const figures: Figure[] = [];
  for (const [what, folder] of Object.entries(cases)) {
    const accepting = [];
    const refusing = [];
    for (let round = 0; round < ROUNDS; round++) {
      const [good, bad] = [await timed('policy', 'check', small), await timed('policy', 'check', folder)];
      assert.deepEqual([good.code, bad.code], [0, 2]);
      assert.match(bad.stderr, /larger than the limit/);
      accepting.push(good.seconds);
      refusing.push(bad.seconds);
    }
    figures.push({
      measure: `refusing ${what}, against accepting one row`,
      value: median(refusing) / median(accepting),
      unit: 'times',
      atMost: 1.5,
      detail: spread(refusing, 's'),
    });
  }
  return figures;
}
