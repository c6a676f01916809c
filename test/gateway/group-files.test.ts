import assert from 'node:assert/strict';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { grantAttributes } from '../../privacy-ca/groups/members.js';
import { eventually } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { useWorld } from '../support/world.js';

describe("a group's file, under rules", () => {
  const the = useWorld('all', {
    files: { 'gb/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,rain,90days\n' },
    edit(federation) {
      const { lab } = federation.applications;
      const wants = { GB: ['rain'] };
      federation.applications = {
        lab,
        home: { ...lab, country: 'GB', wants },
        police: { ...lab, country: 'GB', wants },
      };
    },
  });
  const MEMBERS = ['lab', 'home', 'police'];
  before(async () => {
    for (const name of MEMBERS)
      await the.world.atCa('GB', (ca) => grantAttributes(ca, { name }, name === 'police' ? ['a', 'police'] : ['a']));
  });
  afterEach(() => the.world.rules([]));

  /** The members that can open a file of rain, or the refusal to encrypt it. */
  const readers = async (data = ['--data', 'rain']) => {
    const { world } = the;
    const folder = folderWith({ plain: 'rain' });
    const [plain, locked] = [join(folder, 'plain'), join(folder, 'locked')];
    const made = await sekisho(
      'group',
      'encrypt',
      plain,
      locked,
      '--policy',
      'a',
      ...data,
      '--home',
      world.home('london'),
    );
    if (made.code !== 0) return `${made.code} ${made.stderr}`;
    const able: string[] = [];
    for (const name of MEMBERS) {
      const { code } = await sekisho('group', 'decrypt', locked, join(folder, name), '--home', world.home(name));
      assert.ok(code === 0 || code === 3, `exit ${code}`);
      if (code === 0) able.push(name);
    }
    return able;
  };

  it('opens at home and abroad where only the tables speak', async () => assert.deepEqual(await readers(), MEMBERS));

  it('does not open where a rule would filter, mask or count the rows of that data', async () => {
    const abroad = { name: 'Abroad', for: { country: 'JP' }, data: 'rain' };
    const atHome = { name: 'At home', for: { country: 'GB' }, data: 'rain', allow: 'read' };
    for (const rules of [
      [{ ...abroad, hide: 'mm' }],
      [{ ...abroad, coarsen: { mm: 10 } }],
      [{ ...abroad, quota: { rows: 10, per: '1day' } }],
      [{ ...abroad, allow: 'read', where: 'mm>0' }, atHome],
      [{ ...abroad, allow: 'aggregate' }, atHome],
    ]) {
      await the.world.rules(rules);
      assert.deepEqual(await readers(), ['home', 'police'], JSON.stringify(rules));
    }
  });

  it('is refused where only one application may read, and needs the attributes of a share rule where one lets it go', async () => {
    const one = { name: 'One', for: { application: 'home', country: 'GB' }, data: 'rain', allow: 'read' };
    await the.world.rules([one]);
    assert.match(
      String(await readers()),
      /^3 The tables and rules of london let "rain" go nowhere.*no rule in local allows.*"share" rule/,
    );
    assert.deepEqual(await readers([]), MEMBERS, 'without a data ID, a file goes where any data can');
    await the.world.rules([one, { name: 'Share', data: 'rain', share: 'police' }]);
    assert.deepEqual(await readers(), ['police']);
  });

  it('does not open in a country that a national rule bars, whatever a local rule shares', async () => {
    const { world } = the;
    world.write({
      'gb/rules.yaml': stringify([{ name: 'At home', for: { country: 'GB' }, data: 'rain', allow: 'read' }]),
    });
    await world.run('GB', 'policy', 'load', join(world.folder, 'gb'));
    await eventually(() =>
      world.atGateway(async ({ policies }) => assert.equal((await policies.inForce()).national.rules.length, 1)),
    );
    await world.rules([{ name: 'Share', data: 'rain', share: 'a' }]);
    assert.deepEqual(await readers(), ['home', 'police']);
  });
});
