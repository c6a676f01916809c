import assert from 'node:assert/strict';
import { setHold } from '../../gateway/audit/hold.js';
import { compileConditions, RowFilter } from '../../gateway/enforcement/steps/filter.js';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { revokeApiKeys } from '../../gateway/grants/manage-api-keys.js';
import { revokeGrants } from '../../gateway/grants/revoke.js';
import { readIdentity } from '../../home/identity.js';
import { revoke } from '../../privacy-ca/revocation.js';
import { formatTime } from '../../protocol/time.js';
import { GroupCommit } from '../../runtime/database/group-commit.js';
import { LAB_ONLY, pass } from '../support/chain.js';
import { eventually, refused } from '../support/checks.js';
import { callConsole, signedIn } from '../support/console.js';
import { NgsiEndpoint } from '../support/ngsi.js';
import { codeFor, keeps } from '../support/vendors.js';
import { holderOf, send, signedTokenRequest } from '../support/wire.js';
import { CONSENTED_NOTES, DAY, HOUR, MINUTE, type World } from '../support/world.js';

const NOTES = { query: { fields: ['note'], order: 'note' } };
const EMERGENCY = { name: 'Casualty', for: { role: 'application' }, data: ['steps', 'rain'], emergency: '10min' };

describe('enforcement', () => {
  const { add } = GroupCommit.prototype;
  let door: NgsiEndpoint;
  let world: World;
  before(async () => {
    door = await NgsiEndpoint.open({
      files: {
        'gb/privacy.csv': 'Rule,steps,meters,*\nUK basic policy,Privacy,Privacy,Non-privacy\n',
        'gb/cache.csv': 'Rule,*\nUK basic policy,1y\n',
        'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,steps rain weight profile,90days\n',
        'weight.csv': 'owner,kg\na,60\n,80\n',
      },
      edit(london, federation) {
        federation.model.profile = { owner: 'string', language: 'string', size: 'number' };
        Object.assign(london.data, {
          steps: { file: 'steps.csv' },
          weight: { file: 'weight.csv' },
          rain: { file: 'london-rain.csv' },
          profile: { personal: true },
          signs: { ...london.data.lamps, type: 'Sign' },
        });
        federation.model.signs = { id: 'string' };
        london.minimumOwners = 2;
        federation.model.lamps.owner = 'string';
        const lab = { country: 'JP', type: 'research', wants: { GB: ['steps', 'rain', 'weight', 'profile'] } };
        federation.applications = { lab, rival: { ...lab, wants: { GB: ['steps'] } }, third: lab, doomed: lab };
      },
    });
    ({ world } = door);
    door.key = await door.keyFor('lasting', { expiresAt: world.now + 80 * DAY });
  });
  beforeEach(async () => {
    GroupCommit.prototype.add = add;
    world.now += 3 * HOUR;
    door.broker.entities = [];
    world.write({ 'london/privacy.csv': 'Rule,*\n', 'london/expiry.csv': 'Rule,*\n' });
    await world.rules([]);
    await world.consent('a', true);
    await world.atGateway(({ db }) => setHold(db, undefined));
  });
  after(() => {
    GroupCommit.prototype.add = add;
    return door?.close();
  });

  const notesOf = async ({ page }, more = {}) => (await page({ ...NOTES, ...more })).rows.flat();
  const last = (kind = 'disclosure') => world.entries().findLast((entry) => entry.kind === kind);
  const sample = async (dataId: string) =>
    callConsole(
      world,
      'london',
      'POST /api/policy/sample',
      { application: 'lab', type: 'research', country: 'JP', dataId },
      await signedIn(world, 'london', 'admin'),
    );
  /** An owner without rows changes their mind, which begins a new epoch. */
  const someoneDecides = async (dataId = 'steps') => {
    for (const yes of [true, false]) await world.consent('z', yes, dataId);
  };
  /** Makes a change when a page is ready and not yet recorded, so many times. Returns a count of the pages that were made. */
  const overtake = (change: () => unknown, times = 1) => {
    const made = { pages: 0 };
    GroupCommit.prototype.add = async function (item: any) {
      if (item.guards?.length && item.entries[0].event.door !== 'cache-fill' && ++made.pages <= times) await change();
      return add.call(this, item);
    };
    return made;
  };

  describe('makes a page again that was overtaken', () => {
    const changes = {
      'a withdrawal': () => world.consent('a', false),
      'a Yes that became "only coarsely"': () => world.consent('a', true, 'steps', 'research', { coarse: true }),
      'the end of a Yes': () => (world.now += MINUTE / 2),
      'a new rule': () => world.rules([{ name: 'c alone', data: 'steps', allow: 'read', where: 'owner=c' }]),
    };
    for (const [name, change] of Object.entries(changes)) {
      it(`by ${name}`, async () => {
        await world.consent('a', true, 'steps', 'research', { until: world.now + MINUTE / 2 });
        const lab = await holderOf(world);
        const [made, before] = [overtake(change), world.disclosures().length];
        assert.deepEqual(
          [await notesOf(lab), made.pages, world.disclosures().length],
          [['row-c1', 'row-c2'], 2, before + 1],
        );
      });
    }

    it('by "only coarsely", where a rule says what that is; and not one that is coarse already', async () => {
      await world.rules([{ name: 'Coarse', data: 'steps', consent: 'coarse', coarsen: { count: 1000 } }]);
      const lab = await holderOf(world);
      const counts = async () => (await lab.page({ query: { fields: ['count'], order: 'note' } })).rows.flat();
      const made = overtake(() => world.consent('a', true, 'steps', 'research', { coarse: true }), 2);
      assert.deepEqual([await counts(), made.pages], [[0, null, 300, 100], 2]);
    });

    it('by the revocation or the end of its token', async () => {
      const [revoked, expired] = [await holderOf(world), await holderOf(world)];
      overtake(() => world.atGateway((gateway) => revokeGrants(gateway, { grant: revoked.token.grant })));
      await refused(revoked.page(), 'token-revoked', /its admin revoked/);
      world.now += 2 * HOUR - 1;
      overtake(() => world.now++);
      await refused(expired.page(), 'token-expired', /expired at [^,]*Z\. Ask/);
    });

    it('by the end of a delegation, or of a grant above it', async () => {
      await world.rules(LAB_ONLY);
      const endings: [() => unknown, string, RegExp][] = [
        [
          () => world.client().revokeDelegation(['steps'], { to: 'rival' }),
          'token-revoked',
          /behind its token was revoked/,
        ],
        [
          () => world.atGateway((gateway) => revokeGrants(gateway, { application: 'lab' })),
          'token-revoked',
          /behind its token/,
        ],
      ];
      for (const [end, code, wording] of endings) {
        await pass(world, 'lab', 'rival');
        const rival = await holderOf(world, 'rival');
        const made = overtake(() => someoneDecides());
        assert.deepEqual([await notesOf(rival), made.pages], [CONSENTED_NOTES, 1]);
        overtake(end);
        await refused(rival.page(), code, wording);
      }
    });

    it('by an owner who stopped sharing one attribute', async () => {
      for (const name of ['language', 'size']) await keeps(world, 'a', name, '1', [{ type: 'research' }]);
      const code = await codeFor(world, 'a');
      overtake(() => keeps(world, 'a', 'size', undefined, []));
      assert.deepEqual((await world.client().redeem('profile', code)).attributes, { language: '1' });
    });

    it("but not by another owner's decision, and at most four times", async () => {
      const lab = await holderOf(world, 'lab', ['steps', 'weight']);
      door.meter('m1', 'a');
      const asks = {
        steps: () => lab.page(),
        weight: () => lab.page({ dataId: 'weight' }),
        meters: () => door.ids('type=Meter'),
      };
      for (const [dataId, ask] of Object.entries(asks)) {
        const made = overtake(() => someoneDecides(dataId));
        await ask();
        assert.equal(made.pages, 1, dataId);
      }
      let version = 0;
      const made = overtake(() => world.rules([{ name: `v${++version}`, data: 'rain', hide: 'mm' }]), Infinity);
      await refused(lab.page(), 'source-unavailable', /kept changing/);
      assert.equal(made.pages, 4);
    });
  });

  it('records who had which fields of how many rows, under which rules and delegation, and an empty page too', async () => {
    await world.rules(LAB_ONLY);
    const { id } = await pass(world, 'lab', 'rival');
    await pass(world, 'rival', 'third');
    const [lab, rival, third] = [await holderOf(world), await holderOf(world, 'rival'), await holderOf(world, 'third')];
    const told = async ({ page }, request) => {
      await page(request);
      const { application, fields, rows, owners, rules, delegation, aggregate, cacheUntil, viewedAs } = last();
      assert.deepEqual([owners, cacheUntil, viewedAs], [owners.toSorted(), null, undefined]);
      return [application, fields.join(), rows, owners.length, rules, delegation, aggregate?.groups];
    };
    const ALL = 'owner,day,count,note';
    assert.deepEqual(await told(rival, NOTES), ['rival', 'note', 4, 2, ['lab reads', 'all delegate'], id, undefined]);
    assert.equal((await told(third, NOTES))[5], last('delegation').delegation);
    await world.rules([]);
    assert.deepEqual(await told(lab, { query: { where: ['count>9999'] } }), [
      'lab',
      ALL,
      0,
      0,
      undefined,
      undefined,
      undefined,
    ]);
    assert.deepEqual((await told(lab, { aggregate: { field: 'count', by: [] }, cache: true })).slice(2), [
      0,
      2,
      undefined,
      undefined,
      1,
    ]);
  });

  it('records each data ID that gave or counted rows, and one entry where none did', async () => {
    const told = async (query: string) => {
      const before = world.disclosures().length;
      await door.ids(query);
      return world
        .disclosures()
        .slice(before)
        .map(({ dataId, rows, counted }) => [dataId, rows, counted]);
    };
    assert.equal((await told('')).length, 1);
    door.meter('m1', 'a');
    assert.deepEqual(await told(''), [['meters', 1, undefined]]);
    door.broker.add({ id: 'l1', type: 'Lamp', watts: 5 });
    assert.deepEqual(await told('limit=1&options=count'), [
      ['meters', 1, 1],
      ['lamps', 0, 1],
    ]);
    await world.rules([{ name: 'Nobody', for: { application: 'other' }, data: 'lamps', allow: 'read' }]);
    assert.deepEqual(await told(''), [['meters', 1, undefined]]);
    await world.rules([{ name: 'Hidden', data: 'meters', hide: 'kwh' }]);
    assert.equal((await door.call('GET /v2/entities?q=kwh>0')).status, 403);
  });

  it('writes no entry for a subscription with nothing new, unless a quota counts it, and still uses its nonce up', async () => {
    const lab = await holderOf(world);
    const before = world.disclosures().length;
    const signed = lab.sign({ follow: {} });
    assert.deepEqual(
      [(await lab.post(signed)).code, (await lab.post(signed)).code, world.disclosures().length],
      [undefined, 'replay', before],
    );
    await world.rules([{ name: 'Once', data: 'steps', quota: { requests: 1, per: '1h' } }]);
    await lab.page({ follow: {} });
    await refused(lab.page({ follow: {} }), 'quota-exceeded');
  });

  it('charges a quota the rows or groups that left, and nothing for a replay or a refusal', async () => {
    await world.rules([{ name: 'Five rows', data: 'steps', quota: { rows: 5, per: '1h' } }]);
    const lab = await holderOf(world);
    const signed = lab.sign({ aggregate: { field: 'count', by: [] } });
    assert.deepEqual([(await lab.post(signed)).code, (await lab.post(signed)).code], [undefined, 'replay']);
    assert.equal((await notesOf(lab)).length, 4);
    const before = world.disclosures().length;
    await refused(lab.page({ query: { pageSize: 1 } }), 'quota-exceeded');
    assert.deepEqual([world.disclosures().length, last('refusal').code], [before, 'quota-exceeded']);
  });

  it('logs a refusal each time that its request comes, with the grant and the data ID', async () => {
    const lab = await holderOf(world);
    const [signed, before] = [lab.sign({ dataId: 'rain' }), world.entries().length];
    for (let times = 0; times < 2; times++) await lab.post(signed);
    const entry = ['data-not-granted', 'lab', lab.token.grant, 'rain'];
    assert.deepEqual(
      world
        .entries()
        .slice(before)
        .filter(({ kind }) => kind !== 'cache')
        .map(({ code, application, grant, dataId }) => [code, application, grant, dataId]),
      [entry, entry],
    );
  });

  it('keeps the class and the end that the tightest tables gave a grant, also for a receiver', async () => {
    const rules = LAB_ONLY.map((rule) => ({ ...rule, data: 'weight' }));
    await world.rules(rules);
    const lab = await holderOf(world, 'lab', ['weight']);
    await world.client().delegate(['weight'], { to: 'third', for: '1h' });
    const kilos = async ({ page }) =>
      (await page({ dataId: 'weight', query: { fields: ['kg'], order: 'kg' } })).rows.flat();
    assert.deepEqual(await kilos(lab), [60, 80]);
    for (const [privacy, expiry] of [
      ['r,Privacy', 'Short,JP 30min'],
      ['', ''],
    ]) {
      world.write({ 'london/privacy.csv': `Rule,*\n${privacy}`, 'london/expiry.csv': `Rule,*\n${expiry}` });
      await world.rules(rules);
    }
    const third = await holderOf(world, 'third', ['weight']);
    assert.deepEqual([await kilos(lab), await kilos(third)], [[60], [60]]);
    world.now += 30 * MINUTE;
    await refused(kilos(lab), 'token-expired', /since .*"Short"/);
    await refused(kilos(third), 'token-expired');
  });

  it("drops an erased owner's rows, of non-privacy data too, where a source still has them", async () => {
    await world.atGateway((gateway) => eraseOwner(gateway, 'gone'));
    for (const [id, owner] of [
      ['l1', 'b'],
      ['l2', 'gone'],
    ])
      door.broker.add({ id, type: 'Lamp', owner });
    for (const owner of ['a', 'b', 'gone']) door.meter(owner, owner);
    assert.deepEqual(await door.ids(), ['a', 'l1']);
  });

  it('drops what rules and consent withhold from rows that no source has narrowed', async () => {
    const fields = [{ name: 'owner' }, { name: 'a' }, { name: 'b' }];
    const is = (field: string, value: number) => ({ field, operator: '=', value });
    const rows = [
      ['x', 1, 1],
      ['x', 1, 2],
      ['x', 2, 2],
      ['x', 3, 2],
      ['no', 3, 2],
      ['barred', 3, 2],
    ].map((values) => ({ values }));
    for (const owner of ['x', 'barred']) await world.consent(owner, true);
    const allowed = await world.atGateway(async (gateway) => {
      const erasure = await gateway.pseudonyms();
      // Behind the gateway's back, so that the Yes stays and only the erasure keeps the row in.
      await world.sql('london', `insert into erased values ('${erasure.of('barred')}', 0)`);
      const question = {
        recipient: { type: 'research', country: 'JP' },
        dataId: 'steps',
        acceptsCoarse: false,
        holders: [],
      };
      const byRules = compileConditions(
        [[[is('a', 1), is('b', 1)], [is('a', 3)]], [[is('b', 2)]]] as any,
        fields as any,
      );
      return new RowFilter(gateway, { byRules, ownerAt: 0, consent: { question }, erasure }).allowed(rows as any);
    });
    assert.deepEqual(allowed, [{ values: ['x', 3, 2] }]);
  });

  it('ends a delegation at its last moment, and with the certificate of a holder', async () => {
    await world.rules(LAB_ONLY);
    await pass(world, 'lab', 'rival');
    const rival = await holderOf(world, 'rival');
    // The product would also cut the receiver's grant short.
    world.sql('london', `update delegations set expires_at = ${world.now + 1} where expires_at > ${world.now}`);
    await someoneDecides();
    overtake(() => world.now++);
    await refused(rival.page(), 'token-expired', /behind its token has ended/);

    await pass(world, 'lab', 'doomed');
    await pass(world, 'doomed', 'rival');
    const below = await holderOf(world, 'rival');
    await world.atCa('JP', (ca) => revoke(ca, 'doomed', 'application', 'keyCompromise'));
    await eventually(() =>
      refused(below.page(), 'token-revoked', /no longer stands\. .* revoked .*doomed.*Z\. Ask its operator why\.$/),
    );
  });

  it("keeps a personal store private and uncached whatever the tables say, and out of an admin's sample", async () => {
    const { data, cacheKeys } = (await holderOf(world, 'lab', ['profile', 'rain'])).token;
    assert.deepEqual([data.profile.privacy, data.rain.privacy, Object.keys(cacheKeys)], [true, false, ['rain']]);
    assert.equal((await sample('profile')).code, 'policy-denied');
  });

  it("logs an admin's sample under the admin's name, and charges the application's quota nothing", async () => {
    await world.rules([{ name: 'Once', data: 'steps', quota: { requests: 1, per: '1h' } }]);
    for (let times = 0; times < 2; times++) assert.equal((await sample('steps')).json.rows.length, 4);
    const { application, country, viewedAs } = last();
    assert.deepEqual([/admin/.test(application), country, viewedAs], [true, 'GB', 'lab (JP)']);
  });

  it('refuses where every data ID is denied, and an API key from the moment of its revocation', async () => {
    await world.rules([{ name: 'Nobody', for: { application: 'other' }, data: '*', allow: 'read' }]);
    assert.match((await door.call('GET /v2/entities')).text, /refused \\"meters/);
    await world.rules([]);
    const key = { 'x-auth-token': await door.keyFor('brief') };
    overtake(() => world.atGateway((gateway) => revokeApiKeys(gateway, 'brief')));
    assert.equal((await door.call('GET /v2/entities?type=Lamp', undefined, key)).status, 403);
  });

  it('takes a request for a token only from an application, and only if it is for this gateway in this country', async () => {
    const ask = async (changes: object, identity?: any) =>
      (await send(world, 'london', '/v1/token', { as: 'platform', body: signedTokenRequest(world, changes, identity) }))
        .code;
    assert.deepEqual(
      [
        await ask({}),
        await ask({ gateway: 'leeds' }),
        await ask({ country: 'JP' }),
        await ask({}, readIdentity(world.home('london'))),
      ],
      [undefined, 'gateway-unknown', 'gateway-unknown', 'certificate-wrong-party'],
    );
  });

  it('treats a query on owner attributes as one of privacy data', async () => {
    const lab = await holderOf(world, 'lab', ['weight']);
    await world.consent('a', false, 'weight');
    assert.deepEqual((await lab.page({ ownerAttributes: ['age>0'] })).rows, []);
    await world.consent('a', true, 'weight');
    assert.deepEqual([(await lab.page({ ownerAttributes: ['age>0'] })).rows, last().privacy], [[['a', 60]], true]);
  });

  it('on hold, releases only data without owners, and only under a token', async () => {
    const lab = await holderOf(world, 'lab', ['steps', 'weight', 'rain']);
    await world.atGateway(({ db }) => setHold(db, { state: 'unconfirmable' }));
    for (const dataId of ['steps', 'weight']) await refused(lab.page({ dataId }), 'gateway-on-hold');
    await refused(lab.page({ dataId: 'rain', ownerAttributes: ['age>0'] }), 'gateway-on-hold');
    assert.equal((await lab.page({ dataId: 'rain' })).rows.length, 3);
    assert.equal((await door.call('GET /v2/entities?type=Sign')).status, 403);
  });

  it('caches a page only where it is asked to and may, and no longer than the certificate lasts', async () => {
    const until = async (holder, request) => (await holder.post(holder.sign(request)), last().cacheUntil);
    const lab = await holderOf(world);
    const fresh = (note: string, more = {}) => ({ cache: true, query: { where: [`note!=${note}`] }, ...more });
    const cached = await until(lab, fresh('1'));
    assert.ok(cached > formatTime(world.now + DAY) && cached <= formatTime(world.now + 90 * DAY), cached);
    assert.equal(await until(lab, fresh('2', { cache: false })), null);
    await world.rules([EMERGENCY]);
    assert.equal(
      await until(lab, fresh('3', { emergency: { owner: 'e', reason: `Collapsed at ${world.now}` } })),
      null,
    );
    await world.rules([{ name: 'Counted', data: 'steps', quota: { requests: 9, per: '1h' } }]);
    assert.equal(await until(lab, fresh('4')), null);
  });

  it("opens an emergency for one owner's rows, under a grant of one's own, and until it ends", async () => {
    const emergency = { owner: 'e', reason: `Collapsed at ${world.now}` };
    const lab = await holderOf(world, 'lab', ['steps', 'rain']);
    await refused(lab.page({ emergency }), 'emergency-refused');
    await world.rules([EMERGENCY, ...LAB_ONLY]);
    assert.deepEqual([await notesOf(lab, { emergency }), last().emergency], [['row-e1'], emergency.reason]);
    await refused(lab.page({ emergency, aggregate: { field: 'count', by: [] } }), 'emergency-refused', /is for rows/);
    for (const more of [{ dataId: 'rain' }, { ownerAttributes: ['age>0'] }])
      await refused(lab.page({ emergency, ...more }), 'emergency-refused', /whose owner the caller may see/);
    await pass(world, 'lab', 'rival');
    await refused((await holderOf(world, 'rival')).page({ emergency }), 'emergency-refused', /grant of its own/);
    overtake(() => (world.now += 10 * MINUTE));
    await refused(lab.page({ emergency }), 'emergency-refused', /ended at/);
    await world.rules([EMERGENCY, { name: 'Nameless', data: 'steps', pseudonymise: 'owner' }]);
    await refused(lab.page({ emergency }), 'emergency-refused', /whose owner the caller may see/);
  });

  it('keeps a row that meets all of any one rule, and changes its fields before the caller filters it', async () => {
    await world.rules([
      { name: 'a', data: 'steps', allow: 'read', where: ['owner=a', 'day>2026-01-01'] },
      { name: 'c', data: 'steps', allow: 'read', where: ['owner=c'] },
      { name: 'Changed', data: 'steps', hide: 'day', coarsen: { count: 200 }, pseudonymise: 'owner' },
    ]);
    const lab = await holderOf(world);
    const { rows } = await lab.page({ query: { order: 'note' } });
    assert.deepEqual(
      rows.map(([owner, ...rest]) => [owner.length, ...rest]),
      [
        [32, null, 'row-a2'],
        [32, 200, 'row-c1'],
        [32, 0, 'row-c2'],
      ],
    );
    assert.deepEqual([(await lab.page({ query: { where: ['count=0'] } })).rows.length, last().owners.length], [1, 1]);
  });

  it("takes an entity's metadata and unknown attributes away with any change of a field", async () => {
    const [watts, metadata] = [{ type: 'Number', value: 47, metadata: {} }, { unit: { type: 'Text', value: 'W' } }];
    door.broker.add({ id: 'l1', type: 'Lamp', watts: { ...watts, metadata }, colour: 'red' });
    const seen = async (rule) => (
      await world.rules([{ name: 'r', data: 'lamps', ...rule }]),
      (await door.call('GET /v2/entities?type=Lamp')).json[0]
    );
    assert.deepEqual(await seen({ hide: 'watts' }), { id: 'l1', type: 'Lamp' });
    assert.deepEqual(await seen({ coarsen: { watts: 10 } }), {
      id: 'l1',
      type: 'Lamp',
      watts: { ...watts, value: 40 },
    });
    const { id, ...rest } = await seen({ pseudonymise: 'id' });
    assert.deepEqual([/^[0-9a-f]{32}$/.test(id), rest], [true, { type: 'Lamp', watts }]);
  });
});
