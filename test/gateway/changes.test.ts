import assert from 'node:assert/strict';
import { using } from '../../cli/homes.js';
import { openGatewayHome } from '../../gateway/app/home.js';
import { loadLocalPolicy } from '../../gateway/policy/local.js';
import { LoadedTable } from '../../gateway/sources/files/loaded-table.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { eventually, refused } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, useWorld } from '../support/world.js';

onEachStore('a change at a running gateway', () => {
  const the = useWorld('each');
  const { read } = LoadedTable.prototype;
  afterEach(() => void (LoadedTable.prototype.read = read));

  const load = async (files) => {
    const folder = await readPolicyFolder(folderWith(files));
    return using(openGatewayHome(the.world.home('london'), the.world.clock), (home) => loadLocalPolicy(home, folder));
  };
  /** Makes a change while a page is being read, after its first rows have passed the consent filter. */
  const midPage = (change: () => Promise<unknown>) => {
    let reads = 0;
    LoadedTable.prototype.read = async function (request) {
      if (++reads === 2) await change();
      return read.call(this, request);
    };
  };
  const slowQuery = { query: { order: 'count', pageSize: 2, fields: ['note'] } };

  it('keeps back rows that were read before their owner withdrew', async () => {
    const { page } = await holderOf(the.world);
    assert.deepEqual((await page(slowQuery)).rows.flat(), ['row-a1', 'row-c2']);
    midPage(() => the.world.consent('a', false));
    assert.deepEqual((await page(slowQuery)).rows.flat(), ['row-c2', 'row-c1']);
  });

  it('keeps back a page that was read before a table barred it', async () => {
    const { page } = await holderOf(the.world);
    const before = the.world.disclosures().length;
    midPage(() => load({ 'expiry.csv': 'Rule,steps\nbar,0\n' }));
    await refused(page(slowQuery), 'token-expired', /rule "bar"/);
    assert.equal(the.world.disclosures().length, before);
  });

  it('shows queries one version or the other, never a mixture', async () => {
    // The second list under any other version's tables would give c's rows.
    const versions = [
      { 'research/consent.csv': 'Owner,steps\na,Yes\nb,Yes\n' },
      { 'research/consent.csv': 'Owner,steps\nc,Yes\n', 'expiry.csv': 'Rule,steps\nbar,0\n' },
      { 'research/consent.csv': 'Owner,steps\nd,Yes\ne,Yes\n' },
    ];
    await load(versions[0]);
    const seen = new Set();
    const ask = () =>
      the.world.query('steps', { order: 'count', cache: false }).then(
        ({ rows }) => seen.add([...new Set(rows.map(({ owner }) => owner))].sort().join('')),
        ({ code }) => code === 'source-unavailable' || seen.add(code),
      );
    for (let round = 0; round < 24; round++) {
      await Promise.all([ask(), ask(), load(versions[round % 3]), ask()]);
      await ask();
    }
    assert.deepEqual([...seen].sort(), ['ab', 'de', 'policy-denied']);
  });

  it('is not made at all by a load that fails, in reading or in the store', async () => {
    const { world } = the;
    const state = () => ['consent', 'policy_versions'].map((table) => world.sql('london', `select * from ${table}`));
    const before = state();
    const files = { 'expiry.csv': 'Rule,steps\nbar,0\n', 'research/consent.csv': 'Owner,steps\nb,Yes\nz,Yes\n' };
    const bad = folderWith({ ...files, 'cache.csv': 'Rule,steps\nr,2m\n' });
    assert.equal((await sekisho('policy', 'load', bad, '--home', world.home('london'))).code, 2);
    world.breakInserts('london', 'consent', "new.owner = 'z'");
    await assert.rejects(load(files), /disk on fire/);
    assert.deepEqual(state(), before);
    assert.deepEqual((await world.query('steps', { cache: false })).notes, CONSENTED_NOTES);
  });

  it('ends cached pages when an anchor is removed', async () => {
    const { world } = the;
    await world.query('rain', { from: 'london' }, 'ads');
    assert.ok((await world.query('rain', { from: 'london' }, 'ads')).cached);
    new TrustFolder(world.home('london')).remove('US');
    await eventually(() =>
      refused(world.query('rain', { from: 'london' }, 'ads'), 'certificate-untrusted', /london does not trust/),
    );
    await world.init();
    await refused(world.query('rain', { from: 'london' }, 'ads'), 'certificate-untrusted');
  });

  it("follows the CA's new version without a restart", async () => {
    const { world } = the;
    await world.query('steps');
    await world.init({ 'gb/expiry.csv': 'Rule,*\nnew law,JP 0\n' });
    await eventually(() => refused(world.query('steps'), 'policy-denied', /rule "new law"/));
  });

  it('follows a CA that was restored, and so uses a version number again', async () => {
    const { world } = the;
    await world.init({ 'gb/expiry.csv': 'Rule,*\nlost,JP 0\n' });
    await eventually(() => refused(world.query('steps'), 'policy-denied', /rule "lost"/));
    for (const table of ['policy_versions', 'signed_policies'])
      world.sql('GB', `delete from ${table} where version = 2`);
    world.now += 1000;
    await world.init({ 'gb/expiry.csv': 'Rule,*\nafter,JP 0\n' });
    await eventually(() => refused(world.query('steps'), 'policy-denied', /rule "after"/));
  });
});
