import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { initFederation } from '../../cli/federation/init.js';
import { json, ok, sekisho } from '../support/command.js';
import { assertFigures, directly } from '../support/figures.js';
import { folderWith, writeFiles } from '../support/files.js';
import { needs, SHARED } from '../support/needs.js';
import { World } from '../support/world.js';

/** The federation on public data, with a rule that lets kenko-lab delegate. */
function withPlatformIn(country: string) {
  const held = { home: [] as string[] };
  let world: World;
  before(async function () {
    needs(this, 'shared data');
    const folder = folderWith();
    const file = join(folder, 'federation/federation.yaml');
    cpSync(join(SHARED, 'federation'), join(folder, 'federation'), { recursive: true });
    execFileSync('chmod', ['-R', 'u+w', folder]);
    symlinkSync(join(SHARED, 'data'), join(folder, 'data'));
    writeFiles(join(folder, 'federation'), {
      'federation.yaml': readFileSync(file, 'utf8').replace(
        'platform: { country: JP }',
        `platform: { country: ${country} }`,
      ),
      'gb/london/rules.yaml':
        '- { name: Labs may delegate, for: { application: kenko-lab, country: JP }, data: activity, allow: delegate }',
    });
    world = Object.assign(new World(), { clock: Date.now });
    world.parties = await initFederation(file, join(folder, 'state'), { clock: Date.now, note() {}, onProgress() {} });
    await world.start();
    held.home = ['--home', join(folder, 'state/apps/kenko-lab')];
  });
  after(() => world?.stop());
  return held;
}

const DELEGATE = ['delegate', 'activity', '--to', 'platform', '--for', '1h'];

describe('analysis of public data, with the platform in Japan', () => {
  const the = withPlatformIn('JP');

  it('gives the known means, and every statistic of the queried rows to 1e-9', async () => {
    const stats = (dataId: string, field: string, ...by: string[]) =>
      json('stats', dataId, '--field', field, '--by', by.join(), ...the.home);
    assert.deepEqual(
      (await stats('temperature', 'celsius', '_country')).map(({ _country, count, mean }) => [
        _country,
        count,
        mean.toFixed(4),
      ]),
      [
        ['GB', 3621, '11.6425'],
        ['JP', 4018, '16.6522'],
      ],
    );
    for (const [dataId, field] of [
      ['temperature', 'celsius'],
      ['activity', 'steps'],
      ['sleep', 'minutesAsleep'],
    ]) {
      const rows = (await json('query', dataId, ...the.home)).rows.map((row) => {
        const [year, month, day] = row.date.split('-').map(Number);
        return { ...row, year, month, day };
      });
      for (const by of [['_country'], ['_gateway', 'year'], ['month'], ['day']])
        assertFigures(await stats(dataId, field, ...by), directly(rows, field, by));
    }
  });

  it('lets kenko-lab delegate activity to it, where a map comes out as it does at home, and far better than untrained', async () => {
    const map = ['analyse', 'map', 'activity', '--fields', 'steps,activeMinutes,calories', ...the.home];
    assert.equal((await sekisho(...map, '--on-platform')).code, 3);
    await ok(...DELEGATE, ...the.home);
    const result = await json(...map, '--on-platform');
    assert.deepEqual(result, await json(...map));
    const { rows, errors, untrained } = result;
    assert.ok(
      rows === 496 && errors.quantisation < untrained.quantisation && errors.topographic < untrained.topographic / 4,
      JSON.stringify([errors, untrained]),
    );
  });
});

describe('analysis of public data, with the platform in the United States', () => {
  const the = withPlatformIn('US');

  it('refuses to delegate activity to it, and names the rule', async () => {
    const { code, stderr } = await sekisho(...DELEGATE, ...the.home);
    assert.equal(code, 3);
    assert.match(stderr, /platform \(US\).*"UK basic policy"/);
  });
});
