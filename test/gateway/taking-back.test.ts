import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { applicantOf } from '../../cli/homes.js';
import { collect, sendRequest } from '../../client/enrolment.js';
import { revokeGrants } from '../../gateway/grants/revoke.js';
import { readIdentity } from '../../home/identity.js';
import { renewCertificate } from '../../home/renewal.js';
import { approve } from '../../privacy-ca/requests.js';
import { revoke } from '../../privacy-ca/revocation.js';
import { readRevocationList, revocationListPem, signRevocationList } from '../../protocol/certificates/crl.js';
import { eventually, refused } from '../support/checks.js';
import { json, ok } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { needs } from '../support/needs.js';
import { onEachStore } from '../support/postgres.js';
import { credentialsOf, holderOf, send, signedTokenRequest } from '../support/wire.js';
import { MINUTE, SECOND, useWorld } from '../support/world.js';

onEachStore('taking access back', () => {
  const many = Array.from({ length: 40 }, (_, n) => `${n < 20 ? 'a' : 'c'},2026-01-01,${n},row-${n}`);
  const the = useWorld('each', { files: { 'steps.csv': ['owner,day,count,note', ...many].join('\n') } });
  const bar = { 'london/expiry.csv': 'Rule,steps\nbar,0\n' };
  const revokeTokens = () => the.world.atGateway((gateway) => revokeGrants(gateway, { application: 'lab' }));
  const revokeCertificate = (name: string, role = 'application', country = 'JP') =>
    the.world.atCa(country, (ca) => revoke(ca, name, role, 'keyCompromise'));

  /** Reads a query whose pages are all cached, and makes a change after its first row, once the platform has heard of it. */
  const halfway = async (change: () => unknown) => {
    const { world } = the;
    await world.query('steps', { pageSize: 4 });
    assert.ok((await world.query('steps', { pageSize: 4 })).cached);
    const [{ epoch }] = world.sql('platform', 'select epoch from pages');
    const rows = [];
    try {
      for await (const row of world.client().query('steps', { pageSize: 4 })) {
        if (rows.push(row) > 1) continue;
        await change();
        await eventually(() =>
          assert.deepEqual(world.sql('platform', `select 1 from pages where epoch = '${epoch}'`), []),
        );
      }
    } catch (error) {
      return { rows, code: error.sources?.[0].error.code ?? error.code };
    }
    return { rows };
  };

  const changes = {
    'token-revoked': revokeTokens,
    'certificate-revoked': () => revokeCertificate('lab'),
    'policy-denied': () => the.world.init(bar),
  };
  for (const [code, change] of Object.entries(changes)) {
    it(`stops a cached query halfway through its pages, with ${code}`, async () => {
      const { rows, code: met } = await halfway(change);
      // The page in hand, and the one that was being fetched.
      assert.deepEqual([met, rows.length <= 8], [code, true]);
    });
  }

  it("leaves out the rest of an owner's rows from a cached query halfway through its pages", async () => {
    const { rows, code } = await halfway(() => the.world.consent('c', false));
    assert.deepEqual([code, rows.length, rows.at(-1).owner], [undefined, 20, 'a']);
  });

  it('lets a new query have a new token after a revocation, under a new cache key', async () => {
    const [first, second] = [await holderOf(the.world), await holderOf(the.world)];
    await the.world.query('steps');
    await the.world.atGateway((gateway) => revokeGrants(gateway, { grant: first.token.grant }));
    const third = await holderOf(the.world);
    assert.equal(second.token.cacheKeys.steps, first.token.cacheKeys.steps);
    assert.notEqual(third.token.cacheKeys.steps, first.token.cacheKeys.steps);
    assert.equal((await second.page({ cache: true })).rows.length, 40);
    await revokeTokens();
    assert.equal((await the.world.query('steps', { cache: false })).rows.length, 40);
    assert.equal((await json('grant', 'list', '--home', the.world.home('london'))).length, 1);
  });

  it("asks for the country of a name that two applications share, and leaves the other one's grant", async () => {
    const { world } = the;
    const { page, token } = await holderOf(world);
    await holderOf(world, 'ads', ['rain']);
    world.sql('london', "update grants set name = 'lab' where name = 'ads'");
    const revokeLab = (...more: string[]) => world.run('london', 'grant', 'revoke', '--application', 'lab', ...more);
    const countries = async () =>
      (await json('grant', 'list', '--home', world.home('london'))).map(({ country }) => country).sort();
    await assert.rejects(revokeLab(), /JP and US are called "lab"/);
    await assert.rejects(revokeLab('--country', 'FI'), /No "lab" of FI holds a live grant/);
    await assert.rejects(
      world.run('london', 'grant', 'revoke', token.grant, '--country', 'US'),
      /goes with --application/,
    );
    assert.deepEqual(await countries(), ['JP', 'US']);
    await revokeLab('--country', 'US');
    assert.deepEqual([await countries(), (await page()).rows.length], [['JP'], 40]);
  });

  it('keeps a grant as short and as private as the tightest tables made it, once they are loosened again', async () => {
    const { world } = the;
    const { page } = await holderOf(world, 'lab', ['steps', 'rain']);
    await world.init({
      'london/expiry.csv': 'Rule,steps\nshort,JP 10min\n',
      'london/privacy.csv': 'Rule,rain\nr,Privacy\n',
    });
    await world.init({ 'london/expiry.csv': 'Rule,steps\nlong,1y\n', 'london/privacy.csv': 'Rule,rain\nr,\n' });
    assert.deepEqual([(await page()).rows.length, (await page({ dataId: 'rain' })).rows.length], [40, 0]);
    world.now += 10 * MINUTE;
    await refused(page(), 'token-expired', /rule "short"/);
  });

  it('releases nothing, from the cache either, while a new basic policy cannot be stored', async () => {
    const { world } = the;
    await world.query('steps');
    const mend = world.breakInserts('london', 'national_policies');
    await world.init({ 'gb/cache.csv': 'Rule,*\nnew,2days\n' });
    await eventually(() => refused(world.query('steps', { cache: false }), 'source-unavailable', /cannot store/));
    world.now += 5 * SECOND;
    await refused(world.query('steps'), 'source-unavailable');
    mend();
    await eventually(() => world.query('steps'));
  });

  it('cuts off a revoked gateway, and its cached pages', async () => {
    await the.world.query('rain', { from: 'london' });
    await revokeCertificate('london', 'gateway', 'GB');
    await eventually(() =>
      refused(the.world.query('rain', { from: 'london' }), 'peer-untrusted', /revoked the certificate of london/),
    );
  });

  it('keeps a certificate revoked through init, a renewal, a restart and a CA that forgets', async () => {
    const { world } = the;
    await revokeCertificate('lab');
    await world.init({ 'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,steps,60days\n' });
    assert.match(world.notes.join(), /lab: Its certificate is revoked/);
    await refused(renewCertificate(world.home('lab'), world.party('JP').url, world.clock), 'certificate-revoked');
    await eventually(() => assert.equal(world.sql('platform', 'select 1 from revocations').length, 1));
    world.sql('JP', 'update requests set revoked_at = null');
    await world.restart('platform');
    await refused(world.query('steps'), 'certificate-revoked');
  });

  it('certifies a revoked party again only for a new key, and leaves the old one revoked', async () => {
    const { world } = the;
    const old = credentialsOf(world.home('lab'));
    await revokeCertificate('lab');
    const applicant = applicantOf(world.home('lab'));
    const approved = async (newKey: boolean) => {
      const { id } = await sendRequest(applicant, world.clock, newKey);
      return world.atCa('JP', (ca) => approve(ca, id));
    };
    await refused(approved(false), 'certification-refused', /--new-key/);
    await approved(true);
    await collect(applicant, world.clock);
    await eventually(async () =>
      assert.equal((await send(world, 'platform', '/v1/directory', { as: old })).code, 'certificate-revoked'),
    );
    assert.equal((await world.query('steps')).rows.length, 40);
  });

  it('agrees with openssl about which certificate is revoked', async function () {
    needs(this, 'openssl');
    const { world } = the;
    await ok('ca', 'revoke', 'lab', '--home', world.home('JP'), '--reason', 'keyCompromise');
    world.now = Date.now();
    const served = (await send(world, 'JP', '/v1/crl')).body;
    const folder = folderWith({
      printed: (await ok('ca', 'crl', '--home', world.home('JP'))).stdout,
      served: revocationListPem(served),
    });
    for (const list of ['printed', 'served']) {
      const check = (name: string) =>
        spawnSync(
          'openssl',
          [
            'verify',
            '-crl_check',
            '-CRLfile',
            join(folder, list),
            '-CAfile',
            join(world.home('JP'), 'ca.pem'),
            join(world.home(name), 'cert.pem'),
          ],
          { encoding: 'utf8' },
        );
      assert.match(check('lab').stderr, /certificate revoked/);
      assert.equal(check('rival').status, 0);
    }
    const ask = async (name: string) =>
      (
        await send(world, 'london', '/v1/token', {
          as: 'platform',
          body: signedTokenRequest(world, {}, readIdentity(world.home(name))),
        })
      ).code;
    await eventually(async () =>
      assert.deepEqual([await ask('lab'), await ask('rival')], ['certificate-revoked', undefined]),
    );
  });

  it("reads a list of 20,000 entries, and refuses one that is altered or another CA's", async () => {
    const { world } = the;
    const [jp, us] = [await world.atCa('JP', async (ca) => ca), await world.atCa('US', async (ca) => ca)];
    const revoked = Array.from({ length: 20_000 }, (_, n) => ({
      serial: `7${n.toString(16).padStart(31, '0')}`,
      at: 1e12,
    }));
    const der = signRevocationList(
      jp,
      revoked.map((one) => ({ ...one, reason: 'superseded' as const })),
      3e12,
    );
    assert.deepEqual(readRevocationList(der, jp.anchor), { thisUpdate: 3e12, revoked });
    await refused(() => readRevocationList(der, us.anchor), 'signature-invalid');
    der[1000] ^= 1;
    await refused(() => readRevocationList(der, jp.anchor), 'signature-invalid');
  });

  it('names the mistake where there is nothing to revoke', async () => {
    await refused(revokeCertificate('lap'), 'input-invalid', /Did you mean "lab"/);
    await refused(revokeCertificate('tokyo'), 'input-invalid', /--role gateway/);
    await refused(revokeTokens(), 'input-invalid', /holds no live grant/);
  });
});
