import assert from 'node:assert/strict';
import { revokeDelegation, revokeGrants } from '../../gateway/grants/revoke.js';
import { readIdentity } from '../../home/identity.js';
import { delegationRequest } from '../../protocol/messages/delegation.js';
import { randomId } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { LAB_ONLY, pass, WITH_RECEIVERS } from '../support/chain.js';
import { all, eventually, refused } from '../support/checks.js';
import { json, sekisho } from '../support/command.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf, send } from '../support/wire.js';
import { CONSENTED_NOTES, HOUR, MINUTE, useWorld } from '../support/world.js';

onEachStore('delegation', () => {
  const the = useWorld('each', WITH_RECEIVERS);
  const notesOf = async (name: string, options = {}) => (await the.world.query('steps', options, name)).notes;
  beforeEach(() => the.world.rules(LAB_ONLY));

  it('gives a receiver the rows and fields that were passed, for so long, and logs each step', async () => {
    const { world } = the;
    await refused(notesOf('rival'), 'policy-denied');
    const { id, expiresAt } = await pass(world, 'lab', 'rival', {
      for: '30min',
      fields: ['note'],
      where: ['count=100'],
    });
    assert.equal(Date.parse(expiresAt), world.now + 30 * MINUTE);
    const { rows } = await world.query('steps', {}, 'rival');
    assert.deepEqual(
      rows,
      ['row-a1', 'row-c2'].map((note) => ({ note, _gateway: 'london', _country: 'GB' })),
    );
    await refused(notesOf('rival', { where: ['count>0'] }), 'field-hidden');
    await refused(notesOf('second'), 'policy-denied');

    const made = world.entries().find(({ kind }) => kind === 'delegation');
    assert.deepEqual([made.application, made.to.name, made.delegation, made.conditions], ['lab', 'rival', id, 1]);
    assert.deepEqual(
      world
        .disclosures()
        .filter(({ application }) => application === 'rival')
        .map(({ delegation, owners }) => [delegation, owners.length]),
      [[id, 2]],
    );
    assert.equal(
      world.sql('platform', 'select * from pages').filter((page) => JSON.stringify(page).includes('rival')).length,
      0,
    );
    world.now += 30 * MINUTE;
    await refused(notesOf('rival'), 'policy-denied');
    assert.ok((await pass(world, 'lab', 'rival', { for: '1y' })).expiresAt <= formatTime(world.now + 2 * HOUR));
  });

  it('needs a rule, and judges the receiver by its own certificate and country', async () => {
    const { world } = the;
    await refused(pass(world, 'lab', 'ads'), 'policy-denied', /ads.*UK basic policy/);
    await refused(pass(world, 'lab', 'nobody'), 'certificate-untrusted', /"nobody"/);
    await refused(pass(world, 'lab', 'lab'), 'query-invalid', /itself/);
    await refused(pass(world, 'lab', 'rival', { fields: ['notes'] }), 'query-invalid', /Did you mean "note"/);
    await refused(pass(world, 'lab', 'rival', { field: ['note'] }), 'query-invalid', /"field"/);
    await refused(pass(world, 'lab', 'rival', { for: '2m' }), 'input-invalid', /minutes or months/);
    await world.rules([{ name: 'rain', data: 'rain', allow: 'delegate' }]);
    await refused(pass(world, 'lab', 'rival'), 'policy-denied', /no rule allows it to delegate/);
    const [{ error }] = await world.client().delegate(['rain'], { to: 'rival', for: '1h', from: 'london' });
    assert.match(error!.message, /rival.*certificate/);
    assert.equal(world.entries().filter(({ kind }) => kind === 'delegation').length, 0);
  });

  it('gives no row to a receiver that a rule keeps to aggregates, and lets no delegation single out an owner for it', async () => {
    const { world } = the;
    await world.rules([
      ...LAB_ONLY,
      { name: 'figures', for: { application: 'rival', country: 'JP' }, data: 'steps', allow: 'aggregate' },
    ]);
    await pass(world, 'lab', 'rival', { where: ['owner=a'] });
    await refused(notesOf('rival'), 'policy-denied');
    await refused(world.client('rival').stats('steps', { field: 'count', via: 'lab' }), 'field-hidden', /owners/);
  });

  it('makes a receiver choose between two holders', async () => {
    const { world } = the;
    await pass(world, 'lab', 'rival');
    await pass(world, 'lab', 'second');
    await pass(world, 'rival', 'second', { where: ['count=300'] });
    await refused(notesOf('second'), 'policy-denied', /lab \(JP\).* have each delegated it/);
    assert.deepEqual(await notesOf('second', { via: 'rival' }), ['row-c1']);
    await refused(notesOf('second'), 'policy-denied', /"via": .*JP\/rival/);
    assert.deepEqual(await notesOf('second', { via: 'JP/rival' }), ['row-c1']);
    await refused(notesOf('second', { via: 'US/rival' }), 'policy-denied', /rival \(US\) has no live delegation/);
    await refused(notesOf('second', { via: 'Japan/rival' }), 'query-invalid', /as in JP\/kenko-lab/);
    await pass(world, 'second', 'third', { via: 'JP/rival' });
    assert.deepEqual(await notesOf('third'), ['row-c1']);
    assert.equal((await holderOf(world, 'rival')).token.data.steps.delegatedBy, 'lab (JP)');

    // One who has a right of its own need not choose.
    await world.rules([{ name: 'pass on', data: 'steps', allow: 'delegate' }]);
    assert.equal((await holderOf(world, 'second')).token.data.steps.delegatedBy, undefined);
  });

  it('needs the consent of an owner to both types, at each request', async () => {
    const { world } = the;
    await pass(world, 'lab', 'firm');
    assert.deepEqual(await notesOf('firm'), ['row-a1', 'row-a2']);
    await world.consent('c', true, 'steps', 'analytics');
    await world.consent('a', false);
    assert.deepEqual(await notesOf('firm'), ['row-c1', 'row-c2']);
  });

  it("keeps the holder's restrictions and the receiver's, and spends the holder's quota", async () => {
    const { world } = the;
    await world.rules([
      ...LAB_ONLY,
      {
        name: 'coarse',
        for: { application: 'lab' },
        data: 'steps',
        coarsen: { count: 250 },
        quota: { rows: 4, per: '1y' },
      },
      { name: 'nameless', for: { application: 'rival' }, data: 'steps', hide: 'owner' },
    ]);
    await refused(
      pass(world, 'lab', 'rival', { where: ['count=100'] }),
      'field-hidden',
      /does not see "count" exactly/,
    );
    await pass(world, 'lab', 'rival');
    const { rows } = await world.query('steps', { order: 'note' }, 'rival');
    assert.deepEqual(
      rows.map(({ owner, count }) => [owner, count]),
      [0, null, 250, 0].map((count) => [undefined, count]),
    );
    await refused(notesOf('lab'), 'quota-exceeded');
  });

  it('cannot open by a local rule what the basic policy keeps from the receiver', async () => {
    const { world } = the;
    await world.init({ 'gb/rules.yaml': '- { name: only lab, for: { application: lab }, data: steps, allow: read }' });
    await eventually(() => refused(pass(world, 'lab', 'rival'), 'policy-denied', /rival.*no rule in .* allows/));
  });

  it('holds only in its context, for all below it too', async () => {
    const { world } = the;
    const clock = (ms: number) => new Date(world.now + ms).toISOString().slice(11, 16);
    await pass(world, 'lab', 'rival', {
      when: { time: { zone: 'UTC', from: clock(-MINUTE), to: clock(10 * MINUTE) } },
    });
    await pass(world, 'rival', 'second');
    assert.deepEqual(await notesOf('second'), CONSENTED_NOTES);
    world.now += 11 * MINUTE;
    await refused(notesOf('second'), 'policy-denied', /lab \(JP\) delegated it only when/);
    await pass(world, 'lab', 'rival', { when: { network: ['192.0.2.0/24'] } });
    await refused(notesOf('rival'), 'policy-denied', /192\.0\.2\.0/);
    // The token is for later too, when the context may hold.
    await refused((await holderOf(world, 'rival')).page(), 'policy-denied', /192\.0\.2\.0/);
  });

  it('goes three deep, and ends below a node that is taken back, also halfway through a query', async () => {
    const { world } = the;
    await pass(world, 'lab', 'rival');
    const middle = await pass(world, 'rival', 'second');
    await pass(world, 'second', 'third');
    await refused(pass(world, 'third', 'fourth'), 'policy-denied', /delegated 3 times already/);
    const { page } = await holderOf(world, 'third');
    const { next } = await page({ query: { pageSize: 1 } });
    assert.equal(await world.atGateway((gateway) => revokeDelegation(gateway, middle.id)), true);
    await refused(page({ query: { pageSize: 1, cursor: next } }), 'token-revoked');
    await refused(notesOf('third'), 'policy-denied');
    assert.deepEqual(await notesOf('rival'), CONSENTED_NOTES);

    // Only its own holder can take one back.
    assert.deepEqual((await world.client('second').revokeDelegation(['steps'], { to: 'rival' }))[0].delegations, []);
    assert.equal((await world.client().revokeDelegation(['steps'], { to: 'rival' }))[0].delegations.length, 1);
    await assert.rejects(notesOf('rival'), { kind: 'refused' });
    assert.equal(world.entries().filter(({ action }) => action === 'revoke').length, 2);
  });

  it("ends with its holder's grant, certificate or rule", async () => {
    const { world } = the;
    await pass(world, 'lab', 'rival');
    const { page } = await holderOf(world, 'rival');
    await world.rules(LAB_ONLY.slice(0, 1));
    await refused(page(), 'policy-denied', /delegate/);
    await world.rules(LAB_ONLY);
    await world.restart('london');
    assert.equal((await page()).rows.length, 4);
    const listed = async () =>
      (await json('grant', 'list', '--home', world.home('london'))).map(({ application }) => application).sort();
    assert.deepEqual(await listed(), ['lab', 'rival']);
    await world.atGateway((gateway) => revokeGrants(gateway, { application: 'lab' }));
    await refused(page(), 'token-revoked');
    assert.deepEqual(await listed(), []);

    await pass(world, 'lab', 'rival');
    assert.deepEqual(
      await all(world.client('second').query('steps', { via: 'lab' })).catch(({ code }) => code),
      'policy-denied',
    );
    const again = await holderOf(world, 'rival');
    await world.run('JP', 'ca', 'revoke', 'lab');
    world.now = Date.now();
    await eventually(() => refused(again.page(), 'token-revoked', /revoked/));
  });

  it("refuses a replayed request, and one that names another's grant", async () => {
    const { world } = the;
    const { token } = await holderOf(world);
    const signedBy = (as: string) => {
      const { key, certificate } = readIdentity(world.home(as));
      const request = {
        gateway: 'london',
        country: 'GB',
        timestamp: formatTime(world.now),
        nonce: randomId(),
        dataIds: ['steps'],
        to: { name: 'second' },
        offer: { grant: token.grant, period: '1h' },
      };
      return { as, body: delegationRequest.sign(request, key, certificate) };
    };
    const post = async (signed) => (await send(world, 'platform', '/v1/gateways/london/delegations', signed)).code;
    const own = signedBy('lab');
    assert.deepEqual(
      [await post(signedBy('rival')), await post({ ...own, as: 'rival' }), await post(own), await post(own)],
      ['certificate-wrong-party', 'instance-forbidden', undefined, 'replay'],
    );
  });

  it('is made, shown, used and taken back from the command line', async () => {
    const { world } = the;
    const made = await world.run(
      'lab',
      'delegate',
      'steps',
      '--to',
      'rival',
      '--for',
      '1h',
      '--fields',
      'note',
      '--when',
      '{location: nowhere}',
    );
    assert.match(made.stdout, /^london: rival \(JP\) has "steps" until /);
    await world.run('lab', 'delegate', 'steps', '--to', 'rival', '--for', '1h', '--where', 'count>100');
    await world.run('rival', 'delegate', 'steps', '--to', 'second', '--for', '5min', '--fields', 'note');
    assert.match(
      (await world.run('london', 'grant', 'tree')).stdout,
      /\nlab \(JP\) → rival \(JP\) +steps +all +count>100 .*\n {2}rival \(JP\) → second \(JP\) +steps +note +all .*\n$/,
    );
    const query = () => sekisho('query', 'steps', '--format', 'csv', '--home', world.home('second'));
    assert.match((await query()).stdout, /^note,_gateway,_country\s+row-c1,london,GB\s+$/);
    await world.run('lab', 'delegate', 'steps', '--to', 'rival', '--revoke');
    assert.equal((await query()).code, 3);
    assert.equal(
      (await sekisho('delegate', 'steps', '--to', 'ads', '--for', '1h', '--home', world.home('lab'))).code,
      3,
    );
  });
});
