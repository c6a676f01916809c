import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { append } from '../../gateway/audit/log.js';
import { commitTo } from '../../gateway/audit/owners/commitment.js';
import { consentOf } from '../../gateway/consent/decisions.js';
import { recordsOf } from '../../gateway/consent/records.js';
import { GATEWAY_MIGRATIONS } from '../../gateway/database/migrations.js';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { Profiles } from '../../gateway/features/personal/profiles.js';
import { KeyStore } from '../../gateway/secrets/keys.js';
import { Pseudonyms } from '../../gateway/secrets/pseudonyms.js';
import { frame } from '../../protocol/frame.js';
import { digest } from '../../protocol/suites.js';
import { connectTo, statements, write } from '../../runtime/database/database.js';
import { OWN_SUITE, Vault } from '../../runtime/vault.js';
import { StandIn } from '../support/broker.js';
import { refused } from '../support/checks.js';
import { ok } from '../support/command.js';
import { onEachStore } from '../support/postgres.js';
import { DAY, World } from '../support/world.js';

const UUID = '0a1b2c3d-0000-4000-8000-00000000000e';
const UPPER = UUID.toUpperCase();
/** Erased in release 1. The last has too many letters for its cases to be tried. */
const ERASED = [
  '1A1B2C3D-0000-4000-8000-000000000001',
  '2a1B2c3D-0000-4000-8000-000000000002',
  '55.0',
  "'0056",
  'aBcDeFaB-cDeF-4aBc-aDeF-aBcDeFaBcDeF',
];
const CANONICAL = [ERASED[0].toLowerCase(), ERASED[1].toLowerCase(), '55', '0056', ERASED[4].toLowerCase()];
const END = Date.UTC(2100, 0);

/** Owner, decision, origin, and the other columns. Later rows were decided later. */
const ANSWERS: [string, number, string, object?][] = [
  [UPPER, 0, 'import'],
  [UUID, 1, 'owner'],
  ['42.0', 1, 'owner', { countries: 'DE JP', until: END }],
  ['42', 1, 'owner', { countries: 'GB JP', until: END + DAY, coarse: 1 }],
  ["'0043", 1, 'folder', { listed: 1 }],
  ['44.0', 1, 'owner', { countries: 'DE' }],
  ['44.00', 1, 'owner', { countries: 'JP' }],
  ['45.0', 0, 'import'],
  ['45', 0, 'owner', { until: 1 }],
  ['007', 1, 'import'],
  ['7', 0, 'import'],
  ['55', 1, 'import'],
];

/** Gives london a database of format 1, with ids as release 1 stored them. */
async function storeAsRelease1(world: World) {
  const file = join(world.home('london'), 'sekisho.db');
  for (const ending of ['', '-wal', '-shm']) rmSync(file + ending, { force: true });
  if (world.postgres) world.configure('london', { database: (world.databases.london = world.postgres.newSchema()) });
  const party = { role: 'gateway', name: 'london', country: 'GB' } as const;
  const db = await connectTo<any>(world.databases.london ?? file, party, GATEWAY_MIGRATIONS.slice(0, 1));
  const keys = new KeyStore(db, new Vault(world.home('london')));
  const [{ of }, personalKey] = [new Pseudonyms(await keys.pseudonymKey()), await keys.personalKey()];
  await write(db, async (tx) => {
    const insert = (table: string, row: object) => tx.insertInto(table).values(row).execute();
    const terms = JSON.stringify({ version: null, language: null, method: 'paper', controller: null, notice: null });
    await insert('consent_events', { id: 1, uuid: 'event', at: 1, origin: 'import', terms });
    await insert('consent_types', { type: 'research' });
    for (const [at, [owner, decision, origin, more]] of ANSWERS.entries()) {
      const key = { owner, type: 'research', data_id: 'steps' };
      await insert('consent', { ...key, decision, origin, decided_at: at, ...more });
      await insert('consent_records', { ...key, event: 1, state: decision ? 'given' : 'refused' });
    }
    for (const owner of ERASED) await insert('erased', { pseudonym: of(owner), at: 1 });
    const owner = UPPER;
    await insert('devices', { id: 'd', type: 't', owner, label: '', added_at: 1, code: 'c', code_until: 1 });
    await insert('readings', { position: 1, data_id: 'air', device: 'd', owner, time: 1, cells: '{}', digest: '' });
    await insert('owner_keys', { id: 'k', kind: 'card', owner, public_key: '', counter: 0, added_at: 1 });
    for (const role of ['owner', 'admin'])
      await insert('credentials', { digest: role, kind: 'session', role, subject: owner, scopes: '', expires_at: END });
    const [shop, cafe] = [{ type: 'shop' }, { type: 'cafe' }];
    for (const [spelling, profile] of [
      [UPPER, { values: { size: 1, diet: 'none' }, shares: { size: [shop] }, savedAt: 1 }],
      [UUID, { values: { size: 2 }, shares: { size: [shop, cafe], diet: [cafe] }, savedAt: 2 }],
    ] as const) {
      const plaintext = Buffer.from(JSON.stringify({ ...profile, proposals: [] }));
      const sealed = OWN_SUITE.seal(personalKey, frame('profile', spelling), plaintext).toString('base64url');
      await insert('profiles', { data_id: 'profile', owner: spelling, sealed });
    }
    const fields = JSON.stringify(['note', 'owner'].map((name) => ({ name, type: 'string' })));
    await insert('loads', { id: 5, name: 'old', state: 'current', stamp: '', fields, row_count: 3, changed_at: 1 });
    await statements('create table rows_5 (position integer primary key, c0 text, c1 text)')(tx as any);
    await sql`insert into rows_5 values (1, ${UPPER}, ${UPPER}), (2, '', '42.0'), (3, '', null)`.execute(tx);
    await insert('epochs', { data_id: 'steps', epoch: 'before' });
    for (const [application, owner] of [
      ['first', UPPER],
      ['second', UUID],
      ['third', ERASED[1]],
    ]) {
      const pseudonyms = [of('somebody'), of(owner)];
      const disclosure = { kind: 'disclosure', application, country: 'JP', type: 'research', dataId: 'steps', rows: 2 };
      await append(tx, { ...disclosure, owners: commitTo(pseudonyms) } as any, world.now, pseudonyms);
    }
  });
  await db.destroy();
}

onEachStore("the upgrade of release 1's owner ids", () => {
  let world: World;
  let broker: StandIn;
  before(async () => {
    broker = await StandIn.start();
    world = await World.create({
      without: ['US', 'tokyo'],
      files: {
        'gb/privacy.csv': 'Rule,*\nUK basic policy,Non-privacy\n',
        'gb/cache.csv': 'Rule,*\nUK basic policy,0\n',
        'steps.csv': `owner,day,count,note\n${[...ERASED, UPPER, '57.0'].map((id) => `${id},2026-01-01,1,\n`).join('')}`,
      },
      edit({ gateways, model, applications }) {
        gateways.london.data.rain = { broker: broker.url, type: 'Gauge', columns: { owner: 'id' } };
        model.rain = { owner: 'string' };
        delete applications.lab.wants.JP;
      },
    });
    await storeAsRelease1(world);
    await world.atGateway(async () => undefined);
  });
  after(async () => {
    await world.stop();
    broker.stop();
  });
  const column = (text: string) => world.sql('london', text).map((row) => Object.values(row)[0]);
  const answerOf = async (owner: string) => {
    const [{ yes, countries, until, coarse }, ...more] = await world.atGateway(({ db }) =>
      consentOf(db, owner, world.now),
    );
    assert.deepEqual(more, []);
    return yes && { countries, until, coarse };
  };

  it('lets a No win over a later Yes, and keeps the narrower limits of two Yeses', async () => {
    const unlimited = { countries: null, until: null, coarse: false };
    assert.deepEqual(column('select owner from consent order by owner'), [
      '0043',
      '007',
      UUID,
      '42',
      '44',
      '45',
      '55',
      '7',
    ]);
    assert.equal(await answerOf(UUID), false);
    assert.deepEqual(await answerOf('42'), { countries: ['JP'], until: END, coarse: true });
    assert.equal(await answerOf('44'), false);
    assert.deepEqual(
      [await answerOf('0043'), await answerOf('007'), await answerOf('7')],
      [unlimited, unlimited, false],
    );
  });

  it('keeps a No from becoming a Yes that has ended, which an emergency would pass over', () => {
    assert.deepEqual(column("select until from consent where owner = '45'"), [null]);
  });

  it("keeps each record with its receipt's id, and adds one where the latest answer no longer holds", async () => {
    const records = await world.atGateway(({ db }) => recordsOf(db, UUID));
    assert.deepEqual(
      records.map(({ owner, state }) => `${owner} ${state}`),
      [`${UPPER} refused`, `${UUID} given`, `${UUID} withdrawn`],
    );
    assert.equal(records[0].id.slice(0, 8), digest(frame('event', UPPER, 'research', 'steps')).slice(0, 8));
    assert.equal((await world.atGateway(({ db }) => recordsOf(db, '0043'))).length, 1);
  });

  it('renames the owner of devices, readings, keys, sessions and loaded rows, and ends cached pages', () => {
    for (const table of ['devices', 'readings', 'owner_keys'])
      assert.deepEqual(column(`select owner from ${table}`), [UUID]);
    assert.deepEqual(column('select subject from credentials order by role'), [UPPER, UUID]);
    assert.deepEqual(column('select c1 from rows_5 order by position'), [UUID, '42', null]);
    assert.equal(column('select c0 from rows_5 order by position')[0], UPPER);
    assert.notEqual(column('select epoch from epochs')[0], 'before');
  });

  it('joins two profiles, and shares only what both shared', () =>
    world.atGateway(async (gateway) => {
      const profiles = await Profiles.open(gateway, 'profile');
      const joined = {
        values: { size: 2, diet: 'none' },
        shares: { size: [{ type: 'shop' }], diet: [] },
        savedAt: 2,
        proposals: [],
      };
      assert.deepEqual(await profiles.find(gateway.db, UUID), joined);
      await write(gateway.db, (tx) => profiles.change(tx, UUID, 3, ({ values }) => delete values.diet));
      assert.deepEqual((await profiles.find(gateway.db, UUID))!.values, { size: 2 });
    }));

  it('keeps an erased owner out of decisions and lists, under the canonical id', async () => {
    for (const owner of [...CANONICAL.slice(0, 4), ERASED[4]])
      await refused(world.consent(owner, true), 'input-invalid', /has been erased/);
    world.write({
      'list.csv': `Owner,weight\n${[...CANONICAL.slice(0, 4), ERASED[4], 'new'].map((id) => `${id},Yes\n`).join('')}`,
    });
    await world.run('london', 'consent', 'import', join(world.folder, 'list.csv'), '--type', 'research');
    assert.deepEqual(column("select owner from consent where data_id = 'weight'"), ['new']);
  });

  it("keeps an erased owner's rows in, from a file and from a broker", async () => {
    for (const id of [...ERASED.filter((one) => !one.startsWith("'")), '0056', UPPER])
      broker.add({ id, type: 'Gauge' }, { service: '' });
    await world.start();
    const owners = async (dataId: string) => (await world.query(dataId)).rows.map(({ owner }) => owner);
    assert.deepEqual(await owners('rain'), [UUID]);
    assert.deepEqual(await owners('steps'), [UUID, '57']);
  });

  it('lists and proves the disclosures that were logged under any spelling', async () => {
    const file = join(world.folder, 'export.json');
    const { stderr } = await world.run('london', 'owner', 'export', UPPER, '--output', file);
    assert.deepEqual([...new Set(stderr.match(/^\w+(?= \(JP\))/gm))], ['first', 'second', 'lab']);
    assert.match(
      (await ok('owner', 'verify', file, '--trust', join(world.home('GB'), 'ca.pem'))).stdout,
      /3 receipts, .* 4 disclosures/,
    );
    assert.match((await world.run('london', 'owner', 'export', CANONICAL[1])).stderr, /^third/m);
  });

  it('leaves no spelling of an owner who is erased afterwards', async () => {
    const recipients = await world.atGateway((gateway) => eraseOwner(gateway, UUID));
    assert.equal(recipients[0].application, 'first');
    for (const table of ['consent', 'consent_records', 'profiles', 'former_ids'])
      assert.doesNotMatch(JSON.stringify(world.sql('london', `select * from ${table}`)), new RegExp(UUID, 'i'));
  });
});
