import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { answerChallenge } from '../../client/personal/card.js';
import { rotateStorageKey } from '../../gateway/app/storage-key.js';
import { recordsOf } from '../../gateway/consent/records.js';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { exportOwner, holdingsOf } from '../../gateway/features/owner-rights/export.js';
import { readIdentity } from '../../home/identity.js';
import { makeKey } from '../../keys/private-key.js';
import { cardChallenge } from '../../protocol/messages/counter.js';
import { formatTime } from '../../protocol/time.js';
import { refused } from '../support/checks.js';
import { json } from '../support/command.js';
import { folderWith, readFiles } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { codeFor, keeps, withVendors } from '../support/vendors.js';
import { HOUR, MINUTE, useWorld } from '../support/world.js';

const RESTAURANTS = { type: 'restaurant' };

onEachStore('a personal data store', () => {
  const the = useWorld('all', withVendors());
  const visit = async (owner: string, vendor = 'lab') =>
    the.world.client(vendor).redeem('profile', await codeFor(the.world, owner));
  const shown = async (owner: string, vendor = 'lab') => (await visit(owner, vendor)).attributes;

  it('gives an attribute to the vendors, trust levels and hours that its owner chose', async () => {
    const { world } = the;
    const clock = (ms: number) => formatTime(world.now + ms).slice(11, 16);
    await keeps(world, 'a', 'language', 'fr', [{ ...RESTAURANTS, vendor: { name: 'rival', country: 'JP' } }]);
    await keeps(world, 'a', 'allergies', 'buckwheat', [{ ...RESTAURANTS, when: { trust: 3 } }]);
    await keeps(world, 'a', 'size', '26', [
      { type: 'shop', when: { time: { zone: 'UTC', from: clock(HOUR), to: clock(5 * HOUR) } } },
    ]);
    assert.deepEqual([await shown('a'), await shown('a', 'rival')], [{ allergies: 'buckwheat' }, { language: 'fr' }]);
    assert.deepEqual({ ...(await visit('a', 'ads')), visit: '' }, { pseudonym: null, attributes: {}, visit: '' });
    world.now += 3 * HOUR;
    assert.deepEqual(await shown('a', 'ads'), { size: 26 });
    await refused(keeps(world, 'a', 'size', 'large'), 'input-invalid', /takes a number/);
    await refused(keeps(world, 'a', 'size', undefined, [{ type: 'invented' }]), 'input-invalid', /No application/);
  });

  it('is under the tables, the rules and consent, with receipts and entries, and is never listed', async () => {
    const { world } = the;
    for (const name of ['language', 'allergies']) await keeps(world, 'b', name, `secret-${name}`, [RESTAURANTS]);
    await refused(world.query('profile'), 'policy-denied', /personal data store/);
    await refused(world.client().stats('profile', { field: 'size' }), 'policy-denied');
    await world.rules([{ name: 'No health data', data: 'profile', hide: 'allergies' }]);
    assert.deepEqual(await shown('b'), { language: 'secret-language' });
    const { door, fields, privacy, owners } = world.disclosures().at(-1);
    assert.deepEqual([door, fields, privacy, owners.length], ['counter', ['owner', 'language'], true, 1]);

    // A vendor that is refused does not use the code up.
    const code = await codeFor(world, 'b');
    await world.rules([{ name: 'Only rival', for: { application: 'rival' }, data: 'profile', allow: 'read' }]);
    await refused(world.client().redeem('profile', code), 'policy-denied');
    await world.rules([]);
    await world.consent('b', false, 'profile', 'restaurant');
    await keeps(world, 'b', 'allergies', undefined, []);
    assert.deepEqual((await world.client().redeem('profile', code)).attributes, {});
    const records = await world.atGateway(({ db }) => recordsOf(db, 'b'));
    assert.deepEqual(
      records.map(({ state }) => state),
      ['given', 'given', 'withdrawn', 'refused'],
    );
    assert.doesNotMatch(JSON.stringify(records), /allergies/);

    await keeps(world, 'b', 'size', '26', [RESTAURANTS]);
    assert.deepEqual(await shown('b'), { size: 26 });
  });

  it('takes a code for two minutes, and from only one of two vendors that race for it', async () => {
    const { world } = the;
    const [raced, old] = [await codeFor(world, 'a'), await codeFor(world, 'a')];
    const outcomes = await Promise.allSettled(
      ['lab', 'rival'].map((name) => world.client(name).redeem('profile', raced)),
    );
    assert.deepEqual(outcomes.map(({ status }) => status).sort(), ['fulfilled', 'rejected']);
    world.now += 2 * MINUTE;
    await refused(world.client().redeem('profile', old), 'code-invalid');
  });

  it('takes a proposal only from the vendor that was visited, within the hour, and in the right type', async () => {
    const { world } = the;
    const { visit: ticket } = await visit('c', 'ads');
    await refused(world.client('lab').propose('profile', ticket, { size: 1 }), 'code-invalid');
    await refused(world.client('ads').propose('profile', ticket, { size: 'large' }), 'input-invalid');
    await refused(world.client('ads').propose('profile', ticket, { owner: 'a' }), 'input-invalid');
    for (const size of [25, 27]) await world.client('ads').propose('profile', ticket, { size });
    const { values, proposals } = (await world.atGateway((gateway) => holdingsOf(gateway, 'c'))).profiles.profile!;
    assert.deepEqual([values, proposals.map(({ value }) => value)], [{}, [27]]);
    world.now += HOUR;
    await refused(world.client('ads').propose('profile', ticket, { size: 1 }), 'code-invalid');
  });

  it("answers a card's challenge once, for one vendor, from the card's own gateway", async () => {
    const { world } = the;
    const file = join(folderWith(), 'card');
    await keeps(world, 'd', 'language', 'cy', [RESTAURANTS]);
    await world.run('london', 'card', 'issue', file, '--owner', 'd');
    const answer = async (challenge?: string) =>
      (await answerChallenge(file, challenge ?? (await world.client().cardChallenge('profile')), world.now)).code;
    const code = await answer();
    await refused(world.client('rival').redeem('profile', code), 'code-invalid');
    assert.deepEqual((await world.client().redeem('profile', code)).attributes, { language: 'cy' });
    await refused(world.client().redeem('profile', code), 'code-invalid', /answered already/);
    const { key, certificate } = readIdentity(world.home('lab'));
    await refused(
      answer(cardChallenge.sign({ vendor: 'lab', challenge: 'x', at: formatTime(world.now) }, key, certificate)),
      'certificate-untrusted',
    );

    const [kept, next] = [JSON.parse(readFileSync(file, 'utf8')), await answer()];
    writeFileSync(file, JSON.stringify({ ...kept, key: makeKey('p256').stored }));
    await refused(world.client().redeem('profile', await answer()), 'signature-invalid');
    await world.run('london', 'card', 'revoke', '--owner', 'd');
    await refused(world.client().redeem('profile', next), 'code-invalid', /removed/);
  });

  it('is in no file or log in the clear, outlasts a new storage key, and is exported and erased with its owner', async () => {
    const { world } = the;
    await keeps(world, 'e', 'allergies', 'secret-peanuts', [RESTAURANTS]);
    await world.atGateway(rotateStorageKey);
    await world.restart('london');
    await world.client().propose('profile', (await visit('e')).visit, { language: 'secret-tongue' });
    const kept = [
      ...readFiles(world.state).values(),
      JSON.stringify([world.logs, world.sql('london', 'select * from profiles')]),
    ];
    assert.ok(!kept.some((bytes) => bytes.includes('secret-')));
    assert.match(
      JSON.stringify(await world.atGateway((gateway) => exportOwner(gateway, 'e'))),
      /secret-peanuts.*secret-tongue/,
    );
    const code = await codeFor(world, 'e');
    await world.atGateway((gateway) => eraseOwner(gateway, 'e'));
    assert.deepEqual(world.sql('london', "select 1 from profiles where owner = 'e'"), []);
    await refused(world.client().redeem('profile', code), 'code-invalid');
    await refused(keeps(world, 'e', 'language', 'fr'), 'input-invalid', /erased/);
  });
});

describe("a visitor's pseudonym", () => {
  const the = useWorld('all', {
    files: {
      ...withVendors().files,
      'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nrestaurant,GB,profile weight,90days\n',
    },
    edit: withVendors(({ gateways, applications }) => {
      gateways.london.data.weight = { file: 'weight.csv' };
      applications.lab.wants.GB.push('weight');
    }).edit,
  });

  it('is not the one under which the vendor has their rows of other data', async () => {
    const { world } = the;
    await keeps(world, 'a', 'language', 'fr', [RESTAURANTS]);
    await world.rules([{ name: 'Nameless', data: 'weight', pseudonymise: 'owner' }]);
    const [{ owner }] = (await world.query('weight')).rows;
    const { pseudonym } = await world.client().redeem('profile', await codeFor(world, 'a'));
    assert.match(`${owner} ${pseudonym}`, /^[0-9a-f]{32} [0-9a-f]{32}$/);
    assert.notEqual(pseudonym, owner);
  });

  it('needs consent in "policy explain" too, whatever the tables say', async () => {
    const { privacy, cacheUntil } = await json(
      'policy',
      'explain',
      '--home',
      the.world.home('london'),
      '--type',
      'restaurant',
      '--country',
      'JP',
      '--data',
      'profile',
    );
    assert.deepEqual([privacy, cacheUntil], [true, null]);
  });
});
