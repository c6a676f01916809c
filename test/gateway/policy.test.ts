import assert from 'node:assert/strict';
import { using } from '../../cli/homes.js';
import { openGatewayHome } from '../../gateway/app/home.js';
import { PolicyStore } from '../../gateway/policy/store.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { openAuthority } from '../../privacy-ca/home.js';
import { basicPolicy } from '../../protocol/messages/basic-policy.js';
import { formatTime } from '../../protocol/time.js';
import { all, eventually, refused } from '../support/checks.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, MINUTE, World } from '../support/world.js';

describe("a gateway's policy", () => {
  let world: World;
  beforeEach(async () => void (world = await World.create()));
  afterEach(() => world.stop());

  it('issues nothing until the national one has come, whatever the local one allows', async () => {
    await world.init({ 'london/expiry.csv': 'Rule,*\nlocal,1y\n' });
    await world.start('JP', 'london', 'platform');
    await refused(world.query('steps'), 'policy-unavailable', /no verified basic policy from the CA of GB/);
    await world.start('GB');
    assert.deepEqual((await eventually(() => world.query('steps'))).notes, CONSENTED_NOTES);
  });

  it('outlasts the CA and a restart', async () => {
    await world.start();
    await world.stop('GB');
    await world.restart('london');
    assert.deepEqual((await world.query('steps')).notes, CONSENTED_NOTES);
  });

  it("takes no basic policy that is forged, another country's, unreadable or older", async () => {
    const sign = (by: string, changes = {}) =>
      using(openAuthority(world.home(by), world.clock), async ({ key }) =>
        basicPolicy.sign(
          {
            country: 'GB',
            version: 9,
            publishedAt: formatTime(world.now),
            suite: 'sm4-ctr+hmac-sm3',
            tables: [],
            rules: [],
            xacml: [],
            ...changes,
          },
          key,
        ),
      );
    await using(openGatewayHome(world.home('london'), world.clock), async ({ db, config }) => {
      const store = new PolicyStore(db, config, () => [new TrustFolder(world.home('london')).anchorOf('GB')!]);
      const accept = async (by: string, changes = {}) => store.acceptNational(await sign(by, changes), world.now);
      await accept('GB', { version: 5 });
      await refused(accept('US'), 'signature-invalid');
      await refused(accept('GB', { country: 'JP' }), 'certificate-wrong-country');
      await refused(accept('GB', { publishedAt: formatTime(world.now - 1) }), 'policy-unavailable', /older than 5/);
      world.now += MINUTE;
      await refused(accept('GB', { unheardOf: true }), 'message-malformed');
      await assert.rejects(
        accept('GB', {
          tables: [
            { kind: 'cache', type: null, file: 'f', columns: ['a'], rows: [{ row: 2, rule: 'r', cells: ['2m'] }] },
          ],
        }),
      );
      assert.equal((await store.inForce()).versions.national, 5);
    });
  });

  it('holds at once for tokens already issued when it is tightened', async () => {
    await world.start();
    const { page } = await holderOf(world, 'lab', ['steps', 'rain']);
    world.now += 20 * MINUTE;
    await world.init({
      'london/expiry.csv': 'Rule,steps\nshort,JP 10min\n',
      'london/privacy.csv': 'Rule,rain\nstrict,Privacy\n',
    });
    await refused(page(), 'token-expired', /rule "short" \(expiry.csv, row 2\) allows JP 10min/);
    assert.deepEqual((await page({ dataId: 'rain' })).rows, []);
    await world.init({ 'london/expiry.csv': 'Rule,steps\nnone,0\n' });
    await refused(world.query('steps'), 'policy-denied', /rule "none"/);
  });

  it('gives tokens already issued nothing more when it is loosened', async () => {
    await world.start();
    const { page } = await holderOf(world);
    await world.init({ 'gb/expiry.csv': 'Rule,*\nr,1y\n', 'gb/privacy.csv': 'Rule,*\nr,Non-privacy\n' });
    await world.restart('london');
    assert.equal((await page()).rows.length, 4);
    world.now += 120 * MINUTE;
    await refused(page(), 'token-expired');
  });

  it("moves applications to the country's new suite", async () => {
    await world.start();
    const client = world.client();
    await all(client.query('steps'));
    const { page } = await holderOf(world, 'rival');
    world.federation.countries.GB.suite = 'sm4-ctr+hmac-sm3';
    await world.init();
    await eventually(() => refused(page(), 'token-expired', /changed its suite/));
    assert.equal((await all(client.query('steps', { cache: false }))).length, 4);
    assert.equal((await all(client.query('steps'))).length, 4);
  });

  it('releases nothing of privacy data without an owner field, and says so at the start', async () => {
    await world.init({ 'london/privacy.csv': 'Rule,rain\nr,Privacy\n' });
    await world.start();
    assert.deepEqual((await world.query('rain', { from: 'london' })).rows, []);
    assert.deepEqual(
      world.logs.london.filter(({ level }) => level === 40).map(({ msg }) => msg),
      ['"rain" is privacy data but has no "owner" field, so none of its rows is released'],
    );
  });
});
