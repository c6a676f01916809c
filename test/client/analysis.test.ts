import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { assertAccessible, PHONE, useBrowser } from '../support/browser.js';
import { pass } from '../support/chain.js';
import { refused } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { send } from '../support/wire.js';
import { HOUR, useWorld } from '../support/world.js';

const MARKUP = '<img src=x onerror=alert(1)>';
/** Three clusters, on axes of very different scales. */
const CENTRES = [
  [0, 0, 0],
  [1, 1000, 0],
  [0, 1000, 50],
];
const POINTS = Array.from({ length: 150 }, (_, n) =>
  CENTRES[n % 3].map((middle, axis) => middle + [0.1, 100, 5][axis] * Math.sin(n * n * (axis + 1.7))),
);

const WITH_POINTS = {
  files: {
    'gb/expiry.csv': 'Rule,steps,*\nUK basic policy,JP 2h,* 30days\n',
    'gb/privacy.csv': 'Rule,steps,*\nUK basic policy,Privacy,Non-privacy\n',
    'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,*,steps rain points,90days\n',
    'points.csv': ['x,y,z,label', ...POINTS.map((point) => [...point, MARKUP]), '1,,1,gap'].join('\n'),
    'london-rain.csv': 'day,mm\n2026-01-01,1\n2026-01-02,2\n2026-01-03,4\n2026-01-04,4\n2026-01-05,\n2026-01-06,9\n',
    'tokyo-rain.csv': 'day,mm\n2026-01-01,1\n2026-01-01,3\n2026-01-02,1\n2026-01-03,5\n2026-01-04,8\n2026-01-05,3\n',
  },
  edit({ model, gateways, applications }) {
    model.points = { x: 'number', y: 'number', z: 'number', label: 'string' };
    gateways.london.data.points = { file: 'points.csv' };
    applications.lab.wants.GB = ['steps', 'rain', 'points'];
  },
};

describe('analyses of rows', () => {
  const the = useWorld('all', WITH_POINTS);
  const analyse = (analysis, options = {}): Promise<any> => the.world.client().analyse(analysis, options);
  const side = (from: string) => ({ dataId: 'rain', field: 'mm', from });
  const MAP = { kind: 'map', dataId: 'points', fields: ['x', 'y', 'z'] };
  const MEDIAN = { kind: 'quantiles', dataId: 'steps', field: 'count', at: [0.5] };

  it('give quantiles between the values', async () => {
    const { groups } = await analyse({
      kind: 'quantiles',
      dataId: 'rain',
      field: 'mm',
      by: ['_country'],
      at: [0, 0.125, 0.5, 1],
    });
    assert.deepEqual(groups, [
      { _country: 'GB', count: 5, quantiles: [1, 1.5, 4, 9] },
      { _country: 'JP', count: 6, quantiles: [1, 1, 3, 8] },
    ]);
  });

  it('correlate the means of joined rows', async () => {
    // The pairs are (1,2), (2,1), (4,5) and (4,8).
    const { pairs, pearson, spearman } = await analyse({
      kind: 'correlation',
      x: side('london'),
      y: side('tokyo'),
      on: ['day'],
    });
    assert.deepEqual(
      [pairs, pearson.toFixed(12), spearman.toFixed(12)],
      [4, (12 / Math.sqrt(6.75 * 30)).toFixed(12), (3.5 / Math.sqrt(4.5 * 5)).toFixed(12)],
    );
    const flat = await analyse({
      kind: 'correlation',
      x: { ...side('london'), where: ['mm=4'] },
      y: side('tokyo'),
      on: ['day'],
    });
    assert.deepEqual([flat.pairs, flat.pearson], [2, null]);
  });

  it('separate planted clusters on a map, which follows its seed', async () => {
    for (const seed of [1, 2, 3]) {
      const { units, errors, untrained, rows, skipped } = await analyse({ ...MAP, seed });
      const distance = (point: number[], { weights }) =>
        Math.hypot(...point.map((value, axis) => (value - weights[axis]) / [1, 1000, 50][axis]));
      const homes = POINTS.map((point) => units.reduce((a, b) => (distance(point, b) < distance(point, a) ? b : a)));
      for (const [n, home] of homes.entries()) {
        const strangers = homes.filter((_, other) => other % 3 !== n % 3);
        assert.ok(
          strangers.every(({ x, y }) => Math.abs(x - home.x) + Math.abs(y - home.y) > 1),
          'two clusters share a unit or a side',
        );
      }
      const ridge = (some) => some.reduce((sum, unit) => sum + unit.distance, 0) / some.length;
      assert.ok(ridge(units.filter((unit) => !homes.includes(unit))) > 1.5 * ridge(homes), 'the U-matrix has no ridge');
      assert.ok(
        errors.quantisation < untrained.quantisation / 2 && errors.topographic < untrained.topographic / 4,
        JSON.stringify([errors, untrained]),
      );
      assert.deepEqual([rows, skipped], [150, 1]);
    }
    assert.deepEqual(await analyse({ ...MAP, seed: 5 }), await analyse({ ...MAP, seed: 5 }));
    assert.notDeepEqual((await analyse({ ...MAP, seed: 5 })).units, (await analyse(MAP)).units);
  });

  it('name what is wrong', async () => {
    await refused(analyse({ ...MAP, fields: ['label'] }), 'query-invalid', /no field of numbers/);
    await refused(analyse({ ...MAP, width: 31 }), 'query-invalid', /width/);
    await refused(analyse({ ...MAP, where: ['x>5'] }), 'query-invalid', /at least two rows/);
    await refused(analyse({ ...MEDIAN, at: [50] }), 'query-invalid', /at/);
    await refused(analyse({ kind: 'mode' }), 'query-invalid', /one of: stats, quantiles/);
  });

  it('run on the platform only under the delegation of the one who asks, and outlast neither it nor a consent', async () => {
    const { world } = the;
    const ask = (as = 'lab') => send(world, 'platform', '/v1/analyses', { as, body: JSON.stringify(MEDIAN) });
    assert.match((await ask()).json.detail, /lab \(JP\) has no live delegation/);
    await world.rules([{ name: 'r', data: ['steps', 'points'], allow: 'delegate' }]);
    await pass(world, 'lab', 'platform', { fields: ['count'] });
    assert.deepEqual((await ask()).json.groups, [{ count: 3, quantiles: [100] }]);
    const { application, country, type } = world.disclosures().at(-1);
    assert.deepEqual([application, country, type], ['platform', 'JP', 'research']);
    assert.equal((await ask('rival')).code, 'policy-denied');
    await world.consent('a', false);
    assert.deepEqual((await ask()).json.groups, [{ count: 2, quantiles: [200] }]);
    await world.client().revokeDelegation(['steps'], { to: 'platform' });
    assert.equal((await ask()).code, 'policy-denied');

    await world.client().delegate(['points'], { to: 'platform', for: '1h' });
    assert.deepEqual(await analyse(MAP, { onPlatform: true }), await analyse(MAP));
    world.now += HOUR;
    await refused(analyse(MAP, { onPlatform: true }), 'policy-denied');
  });
});

describe('a report', () => {
  const open = useBrowser();
  const the = useWorld('all', WITH_POINTS);
  const report = async (...args: string[]) => {
    const file = join(folderWith(), 'report.html');
    await the.world.run('lab', ...args, '--report', file);
    assert.doesNotMatch(readFileSync(file, 'utf8'), /<script|<img|https?:/);
    const page = await open(pathToFileURL(file).href, PHONE);
    await assertAccessible(page);
    return page;
  };

  it('has a series for each country, and keeps text as text', async () => {
    const page = await report('stats', 'rain', '--field', 'mm', '--by', 'day');
    assert.deepEqual(
      [await page.locator('.key').allTextContents(), await page.locator('polyline').count()],
      [['United Kingdom', 'Japan'], 2],
    );
    await (
      await report('analyse', 'quantiles', 'points', '--field', 'x', '--by', 'label')
    )
      .getByRole('cell', { name: MARKUP })
      .waitFor();
    const scatter = await report(
      'analyse',
      'correlation',
      'rain:mm',
      'rain:mm',
      '--on',
      'day',
      '--from',
      'london',
      '--y-from',
      'tokyo',
    );
    assert.equal(await scatter.locator('circle').count(), 4);
  });

  it("has a map's U-matrix and a plane for each field", async () => {
    const page = await report('analyse', 'map', 'points', '--fields', 'x,y,z', '--width', '5', '--height', '4');
    assert.deepEqual(
      [await page.locator('h3').allTextContents(), await page.locator('rect').count()],
      [['U-matrix', 'Rows from GB', 'x', 'y', 'z'], 100],
    );
  });
});
