import assert from 'node:assert/strict';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { json, ok, sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { ROOT } from '../support/needs.js';

const EXAMPLE = join(ROOT, 'examples/buildings');
const FOLDERS = ['national', 'city'].map((name) => join(EXAMPLE, name));
const withRules = (...rules: object[]) => folderWith({ 'rules.yaml': stringify(rules) });

describe('rules in the policy tools', () => {
  it('are counted and checked against a model by check', async () => {
    const model = ['--model', join(EXAMPLE, 'federation.yaml')];
    assert.match(
      (await ok('policy', 'check', ...FOLDERS, ...model)).stdout,
      /3 tables and 3 rules read: no errors, 0 warnings/,
    );
    const doubtful = withRules({ name: 'r', for: { application: 'x' }, data: 'water', allow: 'read', hide: 'liters' });
    assert.match((await ok('policy', 'check', doubtful)).stderr, /rules.yaml, line 1: Any trusted CA can certify/);
    const { code, stderr } = await sekisho('policy', 'check', doubtful, ...model);
    assert.deepEqual(
      [code, /line 6, column 9: There is no field "liters" in water. Did you mean "litres"/.test(stderr)],
      [2, true],
    );
  });

  it('draw a warning for a field that no data ID has, and an error for a coarse step that changes nothing', async () => {
    const check = (rule: object) =>
      sekisho(
        'policy',
        'check',
        withRules({ name: 'r', ...rule }),
        '--model',
        join(folderWith({ 'model.yaml': stringify({ model: { water: { litres: 'integer' } } }) }), 'model.yaml'),
      );
    const misspelt = await check({ data: '*', hide: 'liters' });
    assert.deepEqual([misspelt.code, /no field "liters" in water/.test(misspelt.stderr)], [0, true]);
    const idle = await check({ data: 'water', consent: 'coarse', coarsen: { litres: 1 } });
    assert.deepEqual([idle.code, /1 leaves "litres" as it is/.test(idle.stderr)], [2, true]);
  });

  it('are cited by explain for an emergency', async () => {
    const folder = withRules({ name: 'e', for: { role: 'plumber' }, data: 'water', emergency: '15min' });
    const asking = [
      'policy',
      'explain',
      FOLDERS[0],
      folder,
      '--type',
      'facilities',
      '--country',
      'FI',
      '--data',
      'water',
      '--action',
      'emergency',
    ];
    assert.match((await ok(...asking, '--role', 'plumber')).stdout, /all rows of one owner for 15min, by rule "e"/);
    assert.match((await ok(...asking)).stdout, /denied +no rule in .* allows emergency access/);
  });

  it('are cited by explain', async () => {
    const asking = ['policy', 'explain', ...FOLDERS, '--type', 'facilities', '--country', 'FI', '--data', 'water'];
    const { allowed, rules } = await json(...asking, '--application', 'landlord');
    assert.deepEqual([allowed, rules.rows], [true, [[['building=A']]]]);
    assert.match(
      (await ok(...asking, '--application', 'landlord')).stdout,
      /rows with building=A, by rule "All of building A" \(rules.yaml, line 11\)/,
    );
    assert.match(
      (await ok(...asking, '--application', 'landlord', '--action', 'write')).stdout,
      /access +denied +no rule allows it to write/,
    );
    assert.deepEqual((await json(...asking)).expiresAt, null);
  });

  it('show in diff as gains and losses, also for those whom no rule names', async () => {
    const changes = async (before: object[], after: object[], ...more: string[]) =>
      (await json('policy', 'diff', withRules(...before), withRules(...after), ...more)).changes.map(
        ({ effect, who, type, destination, what, before, after }) =>
          [effect, who ?? type, destination, what, before, after].join(' | '),
      );
    const landlord = { name: 'l', for: { application: 'landlord' }, data: 'water', allow: 'read', where: 'building=A' };
    assert.deepEqual(await changes([], [landlord]), [
      'loses | * | anywhere | read | all rows | denied',
      'loses | landlord | anywhere | read | all rows | rows with building=A',
    ]);
    assert.deepEqual(await changes([landlord], [{ ...landlord, where: 'building=B' }]), [
      'gains | landlord | anywhere | read | rows with building=A | rows with building=B',
      'loses | landlord | anywhere | read | rows with building=A | rows with building=B',
    ]);
    assert.deepEqual(await changes([{ name: 'h', for: { country: 'EU' }, data: 'water', hide: 'time' }], []), [
      'gains | * | EU | read | all rows; time hidden | all rows',
    ]);
    assert.deepEqual(await changes([landlord], [{ ...landlord, name: 'renamed' }]), []);
    const coarse = { name: 'c', data: 'water', consent: 'coarse', hide: 'time' };
    const effects = async (before: object[], after: object[]) =>
      (await changes(before, after)).map((one) => one.split(' ')[0]);
    assert.deepEqual(
      [
        await effects([], [coarse]),
        await effects([coarse], []),
        await effects([coarse], [{ ...coarse, hide: ['time', 'litres'] }]),
      ],
      [['gains'], ['loses'], ['loses']],
    );
    // Only callers that both folders name gain.
    const national = folderWith({
      'expiry.csv': 'Rule,water\nlaw,* 1day\n',
      'rules.yaml': stringify([{ name: 'n', for: { type: 'utility' }, data: 'water', allow: 'write' }]),
    });
    const writers = (country: string[]) => ({ name: 'w', for: { country }, data: 'water', allow: 'write' });
    assert.deepEqual(await changes([writers(['FI'])], [writers(['FI', 'JP'])], '--with', national), [
      'gains | utility | JP | write | denied | all rows',
    ]);
  });

  it('are held to a file of expectations by test', async () => {
    const header = 'Type,Country,Data ID,Application,Action,Access,Rows,Hidden\n';
    const run = (rows: string) =>
      sekisho('policy', 'test', join(folderWith({ 'expected.csv': header + rows }), 'expected.csv'), ...FOLDERS);
    assert.equal(
      (
        await run(
          'facilities,FI,water,landlord,,allowed,building=A,none\nfacilities,FI,water,landlord,write,denied,,\n',
        )
      ).code,
      0,
    );
    const { code, stdout } = await run(
      'facilities,FI,water,landlord,,allowed,all,litres\nfacilities,FI,water,power-company,,allowed,,\n',
    );
    assert.equal(code, 1);
    for (const wording of [
      /hidden fields should be litres, but are none/,
      /rows should be none, but are building=A/,
      /row 3: .* since no rule in .*city allows it to read/,
    ])
      assert.match(stdout, wording);
  });
});
