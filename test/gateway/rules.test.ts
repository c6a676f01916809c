import assert from 'node:assert/strict';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { initFederation } from '../../cli/federation/init.js';
import { verifyReceipt } from '../../gateway/consent/receipt.js';
import { holdingsOf } from '../../gateway/features/owner-rights/export.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { all, eventually, refused } from '../support/checks.js';
import { ok, sekisho } from '../support/command.js';
import { readFiles } from '../support/files.js';
import { ROOT } from '../support/needs.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, HOUR, MINUTE, useWorld, World } from '../support/world.js';

const rule = (more: object, name = 'the rule') => ({ name, data: 'steps', ...more });

describe('the example of two buildings', () => {
  it('gives electricity in both, water in both, and all of building A, from one copy and three rules', async () => {
    const world = new World();
    world.parties = await initFederation(join(ROOT, 'examples/buildings/federation.yaml'), world.state, {
      clock: world.clock,
      note: assert.fail,
      onProgress() {},
    });
    await world.start();
    const buildings = (application: string, dataId: string) =>
      world.query(dataId, {}, application).then(
        ({ rows }) => [...new Set(rows.map(({ building }) => building))].join(''),
        (error) => error.code,
      );
    const seen = {};
    for (const name of ['power-company', 'waterworks', 'landlord'])
      seen[name] = [await buildings(name, 'electricity'), await buildings(name, 'water')];
    await world.stop();
    assert.deepEqual(seen, {
      'power-company': ['AB', 'policy-denied'],
      waterworks: ['policy-denied', 'AB'],
      landlord: ['A', 'A'],
    });
  });
});

onEachStore('rules at a gateway', () => {
  const the = useWorld('each', {
    edit: ({ gateways }) =>
      Object.assign(gateways.london, {
        callers: [{ application: 'lab', country: 'JP', roles: ['doctor'], trust: 2 }],
        locations: { here: ['127.0.0.0/8', '::1'] },
      }),
  });
  const column = async (field: string, options = {}, application = 'lab') =>
    (await the.world.query('steps', options, application)).rows.map((row) => row[field]);

  it('narrow rows under a token that is out, in the cache too, and stand in the log', async () => {
    const { world } = the;
    await eventually(async () => assert.equal((await world.query('steps')).cached, true));
    await world.rules([rule({ allow: 'read', where: 'count>=300' })]);
    assert.deepEqual(await column('note', { cache: false }), ['row-c1']);
    await eventually(async () => assert.deepEqual(await column('note'), ['row-c1']));
    assert.deepEqual(world.disclosures().at(-1).rules, ['the rule']);
  });

  it('leave a hidden field out, and refuse any query that names it', async () => {
    await the.world.rules([rule({ hide: 'count' })]);
    assert.deepEqual(Object.keys((await the.world.query('steps')).rows[0]), [
      'owner',
      'day',
      'note',
      '_gateway',
      '_country',
    ]);
    for (const options of [{ where: ['count>1'] }, { order: 'count' }, { fields: ['count'] }])
      await refused(column('note', options), 'field-hidden', /a rule hides "count"/);
  });

  it('compare and sort a coarsened field after coarsening, from page to page', async () => {
    await the.world.rules([rule({ coarsen: { count: 250, day: '1mo' }, hide: 'note' })]);
    assert.deepEqual(await column('count', { order: 'count', descending: true, pageSize: 1 }), [250, 0, 0, null]);
    assert.deepEqual(
      [
        await column('count', { where: ['count=0'] }),
        await column('count', { where: ['count>=100'] }),
        await column('count', { where: ['count>250'] }),
      ],
      [[0, 0], [250], []],
    );
    assert.deepEqual(await column('day', { where: ['day>2026-01-01'] }), []);
    // Rows that look alike are all given, once each.
    await the.world.rules([rule({ coarsen: { day: '1mo' }, hide: ['note', 'count', 'owner'] })]);
    assert.equal((await column('day', { order: 'day', pageSize: 1, cache: false })).length, 4);
  });

  it('give pseudonyms that last within an application and differ between two, and log the true owners', async () => {
    const { world } = the;
    await world.rules([rule({ pseudonymise: 'owner' })]);
    const [lab, rival] = [await column('owner'), await column('owner', {}, 'rival')];
    assert.deepEqual([new Set(lab).size, new Set([...lab, ...rival, 'a', 'c']).size], [2, 6]);
    await world.run('lab', 'cert', 'renew', '--new-key');
    await world.restart('london');
    assert.deepEqual(await column('owner', { cache: false }), lab);
    assert.deepEqual(
      [(await column('note', { where: [`owner=${lab[0]}`] })).length, await column('note', { where: ['owner=a'] })],
      [2, []],
    );
    assert.deepEqual(
      (await world.atGateway((gateway) => holdingsOf(gateway, 'a'))).recipients.map(({ application }) => application),
      ['lab', 'rival'],
    );
  });

  it('end a query whose order a new rule changes, rather than skip rows', async () => {
    const { page } = await holderOf(the.world);
    const { next } = await page({ query: { pageSize: 1 } });
    await the.world.rules([rule({ pseudonymise: 'owner' })]);
    await refused(page({ query: { pageSize: 1, cursor: next } }), 'cursor-stale');
  });

  it('count quotas for each application, through a restart and against requests at one moment, and never cache', async () => {
    const { world } = the;
    world.now = Math.ceil(world.now / HOUR) * HOUR;
    await world.rules([
      rule({ quota: { rows: 10, per: '1h' } }),
      rule({ for: { application: 'rival' }, quota: { requests: 1, per: '1day' } }, 'seldom'),
    ]);
    const { page } = await holderOf(world);
    const answers = await Promise.allSettled(Array.from({ length: 3 }, () => page({ cache: true })));
    assert.deepEqual(answers.map(({ status }) => status).sort(), ['fulfilled', 'fulfilled', 'rejected']);
    assert.match(String((answers.find(({ status }) => status === 'rejected') as any).reason), /which leaves 1 until/);
    await world.restart('london');
    assert.deepEqual(await column('note', { limit: 1 }), ['row-a1']);
    // Once it is spent, a guess that is right and one that is wrong look alike.
    for (const guess of ['row-a1', 'no such note'])
      await refused(column('note', { where: [`note=${guess}`] }), 'quota-exceeded', /10 rows in 1h, and none is left/);
    assert.deepEqual(await column('note', {}, 'rival'), CONSENTED_NOTES);
    await refused(column('note', {}, 'rival'), 'quota-exceeded', /rule "seldom"/);
    world.now += HOUR;
    assert.deepEqual(await column('note'), CONSENTED_NOTES);
  });

  it('judge the context at each request, from the clock, the certificate and the configuration', async () => {
    const { world } = the;
    const clock = (ms: number) => new Date(world.now + ms).toISOString().slice(11, 16);
    const when = {
      time: { zone: 'UTC', from: clock(0), to: clock(10 * MINUTE) },
      network: ['127.0.0.0/8', '::1'],
      location: 'here',
      authentication: 3,
      trust: 2,
    };
    await world.rules([rule({ allow: 'read', when })]);
    assert.deepEqual([await column('note'), (await world.query('steps')).cached], [CONSENTED_NOTES, false]);
    await refused(column('note', {}, 'rival'), 'policy-denied', /only when: .* trust 2/);
    world.now += 10 * MINUTE;
    await refused(column('note'), 'policy-denied');
    // It does call from there, but its certificate would also let it call from ::1.
    await world.rules([rule({ allow: 'read', when: { network: '127.0.0.1' } })]);
    await refused(column('note'), 'policy-denied');
  });

  it('come from the CA too, and deny by name where one does not fit the model', async () => {
    const { world } = the;
    world.write({ 'gb/rules.yaml': stringify([rule({ for: { country: 'JP' }, hide: 'note' })]) });
    await world.run('GB', 'policy', 'load', join(world.folder, 'gb'));
    await eventually(async () => assert.equal((await column('note'))[0], undefined));
    world.write({ 'gb/rules.yaml': stringify([rule({ hide: 'notes' })]) });
    await world.run('GB', 'policy', 'load', join(world.folder, 'gb'));
    await eventually(() =>
      refused(
        column('note'),
        'policy-denied',
        /rule "the rule" \(rules.yaml, line 1\) in national cannot be applied\. There is no field "notes"/,
      ),
    );
  });

  it('release nothing of an owner who said "only coarsely" until one says what that means; no list lifts it', async () => {
    const { world } = the;
    const receipt = join(world.folder, 'receipt');
    const { stderr } = await world.run(
      'london',
      'consent',
      'set',
      'coarse',
      '--owner',
      'c',
      '--type',
      'research',
      '--data',
      'steps',
      '--receipt',
      receipt,
    );
    assert.match(stderr, /No rule says what "only coarsely" means/);
    assert.equal(
      verifyReceipt(
        readFiles(world.folder).get('receipt')!.toString().trim(),
        new TrustFolder(world.home('london')).current().anchors,
      ).claims.sekisho.coarse,
      true,
    );
    assert.deepEqual(await column('note'), ['row-a1', 'row-a2']);
    await world.rules([rule({ consent: 'coarse', coarsen: { count: 250 }, hide: 'note' })]);
    const fresh = { cache: false };
    assert.deepEqual(
      [await column('count', fresh), await column('note', fresh)],
      [
        [100, null, 250, 0],
        ['row-a1', 'row-a2', null, null],
      ],
    );
    assert.deepEqual(
      [await column('owner', { where: ['count=100'] }), await column('owner', { where: ['note=row-c1'] })],
      [['a'], []],
    );
    await world.consent('c', true);
    assert.deepEqual(await column('note', fresh), CONSENTED_NOTES);
  });

  describe('for emergencies', () => {
    const reason = 'Unconscious on arrival';
    const urgently = (owner: string, more = {}, application = 'lab') =>
      column('note', { emergency: { owner, reason, ...more } }, application);
    beforeEach(() =>
      the.world.rules([rule({ data: ['steps', 'weight'], for: { role: 'doctor' }, emergency: '15min' })]),
    );

    it('open one undecided owner to the role, briefly, and tell the log and the owner', async () => {
      const { world } = the;
      assert.deepEqual([await urgently('d'), await column('note', { cache: false })], [['row-d1'], CONSENTED_NOTES]);
      world.now += 14 * MINUTE;
      assert.deepEqual(await urgently('d'), ['row-d1']);
      world.now += MINUTE;
      await refused(urgently('d'), 'emergency-refused', /ended at .* give a new reason/);
      assert.deepEqual(await urgently('d', { reason: 'Still in surgery' }), ['row-d1']);
      assert.deepEqual(
        world
          .entries()
          .filter(({ kind }) => kind === 'emergency')
          .map((entry) => [entry.application, entry.reason, entry.owners.length]),
        [
          ['lab', reason, 1],
          ['lab', 'Still in surgery', 1],
        ],
      );
      assert.match(
        (await world.run('london', 'owner', 'export', 'd')).stderr,
        /lab \(JP\), in an EMERGENCY: Unconscious on arrival/,
      );
      assert.doesNotMatch(JSON.stringify(world.logs), /Unconscious/);
    });

    it('override no No, no expiry table, no other rule and no missing role or reason', async () => {
      const { world } = the;
      assert.deepEqual(await urgently('b'), []);
      await refused(
        all(world.client().query('weight', { emergency: { owner: 'a', reason } })),
        'policy-denied',
        /allows JP 0/,
      );
      await refused(urgently('d', {}, 'rival'), 'emergency-refused', /no rule in local allows emergency access/);
      await refused(urgently('d', { reason: 'why not' }), 'query-invalid');
      await refused(
        urgently('patient-7', { reason: 'Patient-7 has collapsed' }),
        'query-invalid',
        /without the owner's id/,
      );
      await world.rules([
        rule({ for: { role: 'doctor' }, emergency: '15min' }),
        rule({ allow: 'read', where: 'count<400' }, 'other'),
      ]);
      assert.deepEqual(await urgently('d'), []);
      await world.rules([]);
      await refused(urgently('d'), 'emergency-refused');
    });

    it('are asked for from the command line', async () => {
      const asking = ['query', 'steps', '--emergency', 'e', '--home', the.world.home('lab')];
      assert.match((await ok(...asking, '--reason', reason)).stdout, /row-e1/);
      assert.equal((await sekisho(...asking)).code, 2);
    });
  });
});

describe('positions and structured values in files', () => {
  it('are read from CSV and JSON alike, are printed as JSON, and cannot be compared', async () => {
    const point = { type: 'Point', coordinates: [139.77, 35.68] };
    const world = await World.running({
      files: {
        'london-rain.csv': 'at,more\n"35.68, 139.77","{""a"": [true, 1]}"\n',
        'tokyo.json': JSON.stringify([{ at: point, more: { a: [true, 1] } }]),
      },
      edit({ model, gateways }) {
        model.rain = { at: 'position', more: 'structured' };
        gateways.tokyo.data.rain.file = 'tokyo.json';
      },
    });
    try {
      assert.deepEqual(
        (await world.query('rain')).rows.map(({ at, more }) => [at, more]),
        Array(2).fill([point, { a: [true, 1] }]),
      );
      assert.match((await world.run('lab', 'query', 'rain', '--format', 'csv')).stdout, /"\{""a"":\[true,1\]\}"/);
      for (const options of [{ where: ['at=1,2'] }, { order: 'more' }])
        await refused(world.query('rain', options), 'query-invalid');
    } finally {
      await world.stop();
    }
  });
});
