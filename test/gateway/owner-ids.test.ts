import assert from 'node:assert/strict';
import { join } from 'node:path';
import { looseId } from '../../formats/cells/loose-id.js';
import { pass, WITH_RECEIVERS } from '../support/chain.js';
import { refused } from '../support/checks.js';
import { json, sekisho } from '../support/command.js';
import { callConsole, signedIn } from '../support/console.js';
import { onEachStore } from '../support/postgres.js';
import { useWorld } from '../support/world.js';

const UUID = '0a1b2c3d-0000-4000-8000-00000000000e';
const UPPER = UUID.toUpperCase();
const LIST = `Owner,steps\n${UUID},Yes\n42,Yes\n0043,Yes\nP-17,Yes\nno-rows,Yes\n`;
const FILES = {
  'london/research/consent.csv': LIST,
  'owners.csv': 'id,age\nListed-Only,30\n',
  'steps.csv': `owner,day,count,note\n${[UPPER, '42', '0043', 'P-17', '0099', UUID.replace('e', 'f')].map((id) => `${id},2026-01-01,1,\n`).join('')}`,
};

describe('the loose form of an id', () => {
  const SPELLINGS = {
    '42': ['042', '42,0', '0042.00', '4.2E1', '42e0', '+42', '4 2', "42'", '"42"', '“42”', '42.', '#42'],
    '1234': ['1,234', '1.234', '1 234', '1234,000'],
    'P-17': ['p-17', 'P17', 'P–17', 'P−17', 'P - 17', 'P-017', "'P-17", 'P_17'],
    [UUID]: [UUID.replaceAll('-', ''), `{${UPPER}}`, `urn:uuid:${UUID}`, UUID.replaceAll('-', '‐')],
  };

  it('is the same for what people and spreadsheets make of it', () => {
    for (const [id, others] of Object.entries(SPELLINGS))
      for (const other of others) assert.equal(looseId(other), looseId(id), other);
  });

  it('differs where a digit or a letter does', () => {
    const ids = ['42', '420', '402', '0', '4', 'P-17', 'P-170', 'Q-17', '田中', '中田'];
    assert.equal(new Set(ids.map(looseId)).size, ids.length);
  });
});

describe("an owner's id in another spelling", () => {
  const the = useWorld('all', {
    files: { ...WITH_RECEIVERS.files, ...FILES },
    edit(federation) {
      WITH_RECEIVERS.edit(federation);
      federation.gateways.london.callers = [{ application: 'lab', country: 'JP', roles: ['doctor'] }];
    },
  });
  const owners = async (options = {}, application = 'lab') =>
    (await the.world.query('steps', { cache: false, ...options }, application)).rows.map(({ owner }) => owner);

  it('selects and excludes in a query and in a rule', async () => {
    assert.deepEqual(
      [await owners({ where: [`owner=${UPPER}`] }), await owners({ where: ['owner=４２'] })],
      [[UUID], ['42']],
    );
    await the.world.rules([{ name: 'Not these', data: 'steps', filter: [`owner!=${UPPER}`, 'owner!=42.0'] }]);
    assert.deepEqual(await owners(), ['0043', 'P-17']);
  });

  it('excludes in a delegation', async () => {
    await the.world.rules([
      { name: 'Lab only', for: { application: 'lab' }, data: 'steps', allow: ['read', 'delegate'] },
    ]);
    await pass(the.world, 'lab', 'rival', { where: [`owner!=${UPPER}`] });
    assert.deepEqual(await owners({}, 'rival'), ['0043', '42', 'P-17']);
  });

  it('is the same owner in an emergency, whose No stands and whose time runs once', async () => {
    const { world } = the;
    const undecided = UUID.replace('e', 'f');
    const urgently = (owner: string) => owners({ emergency: { owner, reason: 'Unconscious on arrival' } });
    await world.rules([{ name: 'Urgent', data: 'steps', for: { role: 'doctor' }, emergency: '15min' }]);
    await world.consent('0043', false);
    assert.deepEqual([await urgently(undecided.toUpperCase()), await urgently("'0043")], [[undecided], []]);
    world.now += 16 * 60_000;
    await refused(urgently(undecided), 'emergency-refused', /ended at/);
  });

  it("is the owner's own in the console, and is found by an admin's search", async () => {
    const call = async (as: string, route: string, input: object) =>
      callConsole(the.world, 'london', route, input, await signedIn(the.world, 'london', as));
    assert.equal((await call(`owner:${UUID}`, 'GET /api/owner/receipts', { owner: UPPER })).json.items.length, 1);
    assert.equal((await call('admin', 'GET /api/owners', { search: UPPER.slice(0, 15) })).json.items[0].owner, UUID);
  });
});

onEachStore('a No that may miss its owner', () => {
  const the = useWorld('all', { files: FILES, without: ['US', 'tokyo'] });
  const home = () => ['--home', the.world.home('london')];
  const importing = (rows: string, ...more: string[]) => {
    the.world.write({ 'list.csv': `Owner;steps\n${rows}\n` });
    return ['consent', 'import', join(the.world.folder, 'list.csv'), '--type', 'research', ...home(), ...more];
  };
  const loading = (files: object) => {
    the.world.write({ 'london/research/consent.csv': LIST, ...files });
    return ['policy', 'load', join(the.world.folder, 'london'), ...home()];
  };
  const setting = (owner: string, type = 'research') => [
    'consent',
    'set',
    'no',
    '--owner',
    owner,
    '--type',
    type,
    '--data',
    'steps',
    ...home(),
  ];
  const recorded = () => the.world.sql('london', 'select * from consent_records').length;

  it('is refused with both ids, where consent, the owner list or loaded rows know the owner', async () => {
    const before = recorded();
    const known = {
      '42,0': '42',
      '00043': '0043',
      'p–17': 'P-17',
      [`{${UPPER}}`]: UUID,
      'NO ROWS': 'no-rows',
      'listed-only': 'Listed-Only',
      '99': '0099',
    };
    for (const [id, owner] of Object.entries(known)) {
      for (const args of [importing(`other;Yes\n${id};No`), setting(id)]) {
        const { code, stderr } = await sekisho(...args);
        assert.equal(code, 2, id);
        assert.ok(stderr.includes(`"${id}" for the known owner "${owner}"`) && stderr.includes('--new-owner'), stderr);
      }
    }
    assert.equal(recorded(), before);
  });

  it("is refused where it was added to a folder's list beside the owner's Yes", async () => {
    const { code, stderr } = await sekisho(...loading({ 'london/research/consent.csv': `${LIST}43,No\n` }));
    assert.deepEqual([code, /"43" for the known owner "0043"/.test(stderr)], [2, true]);
    await refused(the.world.init(), 'input-invalid', /"43" for the known owner "0043"/);
  });

  it('is recorded for a second owner once the admin says that there are two', async () => {
    assert.equal((await sekisho(...importing('p-17;No', '--new-owners'))).code, 0);
    assert.equal((await sekisho(...setting('042'), '--new-owner')).code, 0);
    assert.match((await sekisho(...importing('0043;Yes\n43;No'))).stdout, /^WARNING: .*\n.*"43" is not "0043"/);
    assert.equal((await sekisho(...importing('p-17;No\n042;No'))).stderr, '');
    assert.deepEqual(
      (await the.world.query('steps')).rows.map(({ owner }) => owner),
      ['0043', UUID, '42', 'P-17'],
    );
  });

  it('opens the output where it matches nobody, with some of the ids', async () => {
    const strangers = Array.from({ length: 12 }, (_, index) => `x${index + 10};No`).join('\n');
    assert.match(
      (await sekisho(...importing(strangers, '--dry-run'))).stdout,
      /^WARNING: .* 12 ids: "x10", .* and 2 more/,
    );
    const { unmatched } = await json(...importing(`${strangers}\n0099;No`));
    assert.deepEqual([unmatched.count, unmatched.owners[0], unmatched.types], [12, 'x10', []]);
    assert.deepEqual((await json(...setting('y1'))).unmatched.owners, ['y1']);
    assert.match(
      (await sekisho(...loading({ 'london/research/consent.csv': `${LIST}y2,No\n` }))).stdout,
      /^WARNING: .*"y2"/,
    );
    await the.world.init({ 'london/research/consent.csv': `${LIST}y3,No\n` });
    assert.match(the.world.notes.join('\n'), /WARNING: london: .*"y3"/);
  });

  it('opens the output where its type is unknown', async () => {
    for (let round = 0; round < 2; round++)
      assert.match((await sekisho(...setting('42', 'cohort'))).stdout, /^WARNING: .*type "cohort".*research/);
    assert.deepEqual((await json(...importing('42;No', '--type', 'trial'))).unmatched.types, ['trial']);
    assert.deepEqual((await json(...loading({ 'london/study/consent.csv': 'Owner,steps\n42,No\n' }))).unmatched.types, [
      'study',
    ]);
  });

  it('is refused or reported to an admin in the console, and always taken from its owner', async () => {
    const call = async (as: string, route: string, input: object) =>
      (await callConsole(the.world, 'london', route, input, await signedIn(the.world, 'london', as))).json;
    const upload = (id: string) =>
      call('admin', 'POST /api/consent/import', {
        name: 'l.csv',
        contents: btoa(`Owner,steps\n${id},No\n`),
        type: 'research',
        dryRun: true,
      });
    assert.match((await upload('P17')).detail, /"P17" for the known owner/);
    assert.match((await upload('z1')).warnings[0], /"z1"/);
    const own = await call('owner:P17', 'POST /api/owner/consent', { type: 'research', dataId: 'steps', yes: false });
    assert.deepEqual([own.state, JSON.stringify(own.warnings).includes('P-17')], ['refused', false]);
  });
});
