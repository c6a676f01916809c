import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parsePeriod } from '../../formats/cells/periods.js';
import { signReceipt } from '../../gateway/consent/receipt.js';
import { recordsOf } from '../../gateway/consent/records.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { writePrivateFile } from '../../home/files.js';
import { readIdentity } from '../../home/identity.js';
import { renewCertificate } from '../../home/renewal.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { makeKey } from '../../keys/private-key.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { publish } from '../../privacy-ca/publishing.js';
import { rotateAuthority } from '../../privacy-ca/rotation.js';
import { renewalRequest } from '../../protocol/messages/enrolment.js';
import { signSuccession } from '../../protocol/messages/standing.js';
import { formatTime } from '../../protocol/time.js';
import { all, eventually, refused } from '../support/checks.js';
import { ok, sekisho } from '../support/command.js';
import { callConsole, credential } from '../support/console.js';
import { folderWith } from '../support/files.js';
import { strangerCa } from '../support/forge.js';
import { needs } from '../support/needs.js';
import { credentialsOf, holderOf, send } from '../support/wire.js';
import { CONSENTED_NOTES, DAY, MINUTE, World } from '../support/world.js';

describe('running for years', () => {
  let world: World;
  afterEach(() => world.stop());
  const certificateOf = (name: string) => readIdentity(world.home(name)).certificate;
  const at = (name: string) => ['--home', world.home(name)];
  const answers = async (application = 'lab') =>
    assert.deepEqual((await world.query('steps', { cache: false }, application)).notes, CONSENTED_NOTES);
  /** TLS goes by the real time, so a world that will move on begins in the past. */
  const begunAgo = async (ms: number) => {
    world = new World();
    world.now -= ms;
    await world.init();
    await world.start();
  };
  const logVerifies = async () => {
    const file = join(folderWith(), 'log');
    await ok('audit', 'export', file, ...at('london'));
    return sekisho('audit', 'verify', file, '--trust', join(world.home('GB'), 'ca.pem'));
  };

  it("renews an application's certificate in its last third, for no more than it had", async () => {
    await begunAgo(61 * DAY);
    const client = world.client();
    const first = certificateOf('lab');
    world.now += 59 * DAY;
    await all(client.query('steps'));
    assert.equal(certificateOf('lab').serial, first.serial);
    const certify = 'Application type,Country,Data IDs,Valid for\nresearch,GB,steps sleep,90days\n';
    await world.atCa('JP', async (ca) =>
      publish(ca, await readPolicyFolder(folderWith({ 'certify.csv': certify })), 'test'),
    );
    world.now += 2 * DAY;
    assert.equal((await all(client.query('steps'))).length, 4);
    assert.deepEqual(certificateOf('lab').profile.data, { GB: ['steps'] });
    world.now += 40 * DAY;
    await answers();
    await refused(answers('rival'), 'certificate-expired');
  });

  it('answers with the old certificate where the CA will not renew', async () => {
    await begunAgo(80 * DAY);
    world.configure('JP', { renewal: false });
    await world.restart('JP');
    const { serial } = certificateOf('lab');
    world.now += 80 * DAY;
    await eventually(answers);
    assert.equal(certificateOf('lab').serial, serial);
  });

  it("renews servers' certificates while they run", async () => {
    await begunAgo(300 * DAY);
    world.now += 300 * DAY;
    for (const name of ['london', 'platform'])
      await eventually(() => assert.ok(certificateOf(name).notAfter > world.now + 360 * DAY, 'not yet'));
    await world.init();
    world.now += 70 * DAY;
    await eventually(answers);
  });

  it("changes a running gateway's key, and revokes the old one after a day", async () => {
    world = await World.running();
    const old = readIdentity(world.home('london'));
    await ok('cert', 'renew', '--new-key', ...at('london'));
    assert.ok(
      !readIdentity(world.home('london')).key.publicKey.equals(old.key.publicKey) &&
        !existsSync(join(world.home('london'), 'next-key.pem')),
    );
    await answers();
    const { createSigningRequest } = await import('../../protocol/certificates/x509.js');
    const csr = await createSigningRequest(old.key, 'london', 'GB');
    const renewOld = async () =>
      (
        await send(world, 'GB', '/v1/renewals', {
          body: renewalRequest.sign({ csr, at: formatTime(world.now) }, old.key, old.certificate),
        })
      ).code;
    assert.equal(await renewOld(), 'certification-refused');
    world.now += DAY;
    assert.equal(await renewOld(), 'certificate-revoked');
    await eventually(() => assert.equal(world.sql('platform', 'select 1 from revocations').length, 1));
    await eventually(answers);
  });

  it('finds its key where a change of key was cut short after the certificate came', async () => {
    world = await World.create();
    const { key } = readIdentity(world.home('lab'));
    renameSync(join(world.home('lab'), 'key.pem'), join(world.home('lab'), 'next-key.pem'));
    writePrivateFile(join(world.home('lab'), 'key.pem'), makeKey('p256').stored);
    assert.ok(readIdentity(world.home('lab')).key.publicKey.equals(key.publicKey));
  });

  it("changes CAs' keys with an overlap, which every party follows by itself", async () => {
    await begunAgo(31 * DAY);
    const receipt = await world.atGateway(async (gateway) =>
      signReceipt(gateway, (await recordsOf(gateway.db, 'a'))[0]),
    );
    const sleeper = folderWith();
    cpSync(world.home('rival'), sleeper, { recursive: true });
    const anchors = {};
    for (const country of ['GB', 'JP'])
      anchors[country] = (await world.atCa(country, (ca) => rotateAuthority(ca, parsePeriod('30days')))).anchor;
    await refused(
      world.atCa('JP', (ca) => rotateAuthority(ca, parsePeriod('1y'))),
      'input-invalid',
      /overlaps until/,
    );
    const isUnderNew = (name: string) =>
      assert.ok(certificateOf(name).x509.verify(anchors[world.party(name).country].x509.publicKey), name);
    for (const name of ['london', 'tokyo', 'platform'])
      for (const country of ['GB', 'JP'])
        await eventually(() =>
          assert.equal(new TrustFolder(world.home(name)).anchorOf(country)!.fingerprint, anchors[country].fingerprint),
        );
    await answers();

    world.now += 11 * DAY;
    for (const name of ['london', 'tokyo', 'platform']) await eventually(() => isUnderNew(name));
    await eventually(answers);
    isUnderNew('lab');
    // This one has slept until the platform's own certificate is under an anchor that it has never seen.
    await eventually(() => answers('rival'));
    isUnderNew('rival');

    world.now += 20 * DAY;
    await eventually(answers);
    assert.equal(
      (await send(world, 'platform', '/v1/directory', { as: credentialsOf(sleeper) })).code,
      'certificate-expired',
    );
    await eventually(() =>
      assert.equal(readFileSync(join(world.home('JP'), 'ca-key.pem'), 'utf8').match(/BEGIN/g)!.length, 1),
    );
    assert.equal((await logVerifies()).code, 0);
    await ok(
      'consent',
      'verify',
      join(folderWith({ receipt }), 'receipt'),
      '--trust',
      join(world.home('GB'), 'ca.pem'),
    );
  });

  it('revokes a certificate of the old key during the overlap, as openssl sees too', async function () {
    needs(this, 'openssl');
    world = await World.running();
    await ok('ca', 'rotate', ...at('JP'));
    await ok('ca', 'revoke', 'lab', ...at('JP'));
    world.now = Date.now();
    await eventually(() => refused(answers(), 'certificate-revoked'));
    await answers('rival');
    const lists = join(folderWith({ crl: (await ok('ca', 'crl', ...at('JP'))).stdout }), 'crl');
    const check = (name: string) =>
      spawnSync('openssl', [
        'verify',
        '-crl_check',
        '-CRLfile',
        lists,
        '-CAfile',
        join(world.home('JP'), 'ca.pem'),
        join(world.home(name), 'cert.pem'),
      ]).status;
    assert.deepEqual([check('lab'), check('rival')], [2, 0]);
  });

  it('follows no change of key that the pinned anchor did not sign', async () => {
    world = await World.create();
    const trust = new TrustFolder(world.home('london'));
    const pinned = trust.anchorOf('JP')!;
    const [one, two] = [await strangerCa(world), await strangerCa(world)];
    const signed = (previous, next) =>
      signSuccession(
        {
          country: 'JP',
          previous: previous.pem,
          next: next.pem,
          at: formatTime(world.now),
          until: formatTime(world.now + DAY),
        },
        one.key,
        two.key,
      );
    await refused(() => trust.follow([signed(pinned, two.anchor)]), 'signature-invalid');
    await refused(() => trust.follow([signed(one.anchor, pinned)]), 'signature-invalid');
    trust.follow([signed(one.anchor, two.anchor)]);
    assert.deepEqual(
      trust.current().anchors.filter(({ country }) => country === 'JP'),
      [pinned],
    );
  });

  it('changes the storage key of a running gateway, and keeps its grants', async () => {
    world = await World.running();
    const { page } = await holderOf(world);
    const file = join(world.home('london'), 'storage.key');
    const old = readFileSync(file, 'utf8');
    await ok('storage', 'rotate', ...at('london'));
    const later = await holderOf(world, 'rival');
    await world.restart('london');
    assert.deepEqual([(await page()).rows.length, (await later.page()).rows.length], [4, 4]);
    const current = readFileSync(file, 'utf8');
    assert.ok(current !== old && current.length === old.length);
    assert.match(
      (await sekisho('storage', 'rotate', ...at('london'), { SEKISHO_STORAGE_KEY: current })).stderr,
      /NEW,OLD/,
    );
    await world.stop('london');
    await ok('storage', 'rotate', ...at('london'), { SEKISHO_STORAGE_KEY: `${'1'.repeat(64)},${current}` });
    await assert.rejects(world.start('london'), /is not the key/);
    await ok('owner', 'export', 'a', ...at('london'), { SEKISHO_STORAGE_KEY: '1'.repeat(64) });
  });

  it('sweeps expired grants, nonces, cache keys and cached pages', async () => {
    world = await World.running();
    await world.query('steps');
    const left = () => [
      ...['grants', 'grant_data', 'nonces', 'keys where keep_until is not null'].map(
        (table) => world.sql('london', `select 1 from ${table}`).length,
      ),
      ...['grants', 'pages'].map((table) => world.sql('platform', `select 1 from ${table}`).length),
    ];
    assert.deepEqual(left(), [1, 1, 1, 1, 1, 1]);
    world.now += 91 * DAY;
    await world.restart('london');
    await eventually(() => assert.deepEqual(left(), [0, 0, 0, 0, 0, 0]));
  });

  describe('a backup of a live gateway', () => {
    let backup: string;
    beforeEach(async () => {
      world = await World.running();
      await answers();
      await ok('backup', (backup = join(folderWith(), 'backup')), ...at('london'));
    });
    const withdrawn = async () => {
      await world.consent('a', false);
      await world.atGateway(countersignNow);
      // For so long, a platform that has not heard of it may still serve its cache.
      world.now += 5000;
    };
    const restored = async () => {
      await world.stop('london');
      rmSync(world.home('london'), { recursive: true });
      await ok('restore', backup, ...at('london'));
    };

    it('that lost nothing serves again once the CA has confirmed that, and not before', async () => {
      await restored();
      await world.stop('GB');
      await world.start('london');
      await refused(answers(), 'gateway-on-hold', /has not yet confirmed/);
      await world.start('GB');
      await eventually(answers);
      assert.equal((await logVerifies()).code, 0);
    });

    it('that lost a withdrawal releases no privacy data until its admin and the CA have dealt with that', async () => {
      const { page } = await holderOf(world);
      await withdrawn();
      await restored();
      await world.start('london');
      await refused(world.query('steps'), 'gateway-on-hold', /lacks entries that its CA countersigned.*audit resume/);
      await refused(page(), 'token-unknown');
      assert.equal((await world.query('rain', { from: 'london' })).rows.length, 3);
      assert.deepEqual([(await sekisho('audit', 'status', ...at('london'))).code, (await logVerifies()).code], [3, 1]);
      assert.equal((await sekisho('ca', 'accept-restore', 'london', ...at('GB'))).code, 2);

      await world.consent('a', false);
      await ok('audit', 'resume', '--reason', 'Disk lost; withdrawals entered again', ...at('london'));
      await refused(world.query('steps'), 'gateway-on-hold', /accept-restore/);
      assert.match((await ok('ca', 'logs', ...at('GB'))).stdout, /london .*Disk lost/);
      await ok('ca', 'accept-restore', 'london', '--reason', 'Report seen', ...at('GB'));
      assert.match((await ok('ca', 'log', ...at('GB'))).stdout, /accept-restore +london +Report seen/);
      assert.deepEqual((await eventually(() => world.query('steps'))).notes, ['row-c1', 'row-c2']);
      const { code, stdout } = await logVerifies();
      assert.deepEqual(
        [code, /earlier log of \d+ entries .* is lost, .* The reason given: Disk lost/.test(stdout)],
        [0, true],
      );
    });

    it('is found out too when it is put back by hand, and stays on hold although the CA forgets', async () => {
      await withdrawn();
      await world.stop('london');
      rmSync(world.home('london'), { recursive: true });
      cpSync(join(backup, 'home'), world.home('london'), { recursive: true });
      await world.start('london');
      await refused(world.query('steps'), 'gateway-on-hold');
      world.sql('GB', 'delete from checkpoints');
      await world.restart('london');
      await refused(world.query('steps'), 'gateway-on-hold');
    });

    it('can be tried in a drill, without forking the live log', async () => {
      const drill = join(folderWith(), 'drill');
      await ok('restore', backup, '--home', drill);
      assert.equal((await sekisho('audit', 'status', '--home', drill)).code, 3);
      await answers();
      await ok('audit', 'status', ...at('london'));
    });

    it("holds back owners' data that its old tables call non-privacy, and waits for its admin if the CA was restored too", async () => {
      await world.init({ 'gb/privacy.csv': 'Rule,*\nr,Non-privacy\n' });
      await eventually(async () => {
        await world.client('rival').requestTokens();
        assert.equal((await world.query('steps', { cache: false }, 'rival')).rows.length, 9);
      });
      const folder = folderWith();
      const authorization = `Bearer ${await credential(world, 'london', 'token', 'token:clinic', ['owners'])}`;
      const exporting = async () =>
        (await callConsole(world, 'london', 'POST /api/owner/export', { owner: 'a' }, { authorization })).code;
      assert.equal(await exporting(), undefined);
      await world.stop();
      for (const name of ['london', 'GB']) await ok('backup', join(folder, name), ...at(name));
      for (const name of ['london', 'GB']) {
        rmSync(world.home(name), { recursive: true });
        await ok('restore', join(folder, name), ...at(name));
      }
      await world.start('london');
      assert.equal(await exporting(), 'gateway-on-hold');
      await world.stop();
      await world.start();
      await refused(world.query('steps'), 'gateway-on-hold', /both restored/);
      await ok('audit', 'resume', '--reason', 'checked', ...at('london'));
      assert.equal(await exporting(), 'not-signed-in');
      await world.query('steps');
      assert.match((await logVerifies()).stdout, /The CA was itself restored/);
    });

    it('is not restored over a home or once damaged, nor made inside its home', async () => {
      const fresh = join(folderWith(), 'home');
      assert.match((await sekisho('restore', backup, ...at('london'))).stderr, /exists already/);
      assert.match(
        (await sekisho('backup', join(world.home('london'), 'b'), ...at('london'))).stderr,
        /outside its home/,
      );
      appendFileSync(join(backup, 'home/sekisho.db'), 'x');
      assert.match((await sekisho('restore', backup, '--home', fresh)).stderr, /sekisho\.db: This file has changed/);
      assert.ok(!existsSync(fresh));
    });
  });

  it('lets a restored CA revoke a certificate that it has forgotten, and renew nothing until its operator resumes', async () => {
    await begunAgo(MINUTE);
    const backup = join(folderWith(), 'backup');
    await ok('backup', backup, ...at('JP'));
    const renewed = (name: string) =>
      renewCertificate(world.home(name), world.party('JP').url, world.clock, { newKey: true });
    await renewed('lab');
    await world.stop('JP');
    rmSync(world.home('JP'), { recursive: true });
    await ok('restore', backup, ...at('JP'));
    world.now = Date.now() + MINUTE;
    await world.start('JP');
    await refused(renewed('rival'), 'certification-refused', /ca resume/);
    await ok('ca', 'revoke', 'lab', ...at('JP'));
    await eventually(() => refused(answers(), 'certificate-revoked'));
    await ok('ca', 'resume', ...at('JP'));
    assert.match((await ok('ca', 'log', ...at('JP'))).stdout, / restore [^]* revoke +lab [^]* resume-renewals /);
    await refused(renewed('lab'), 'certificate-revoked');
    await renewed('rival');
    await answers('rival');
  });

  it('restores a CA, the platform and an application from their backups', async () => {
    world = await World.running();
    const folder = folderWith();
    for (const name of ['JP', 'platform', 'lab']) await ok('backup', join(folder, name), ...at(name));
    await world.stop();
    for (const name of ['JP', 'platform', 'lab']) {
      rmSync(world.home(name), { recursive: true });
      await ok('restore', join(folder, name), ...at(name));
    }
    await world.start();
    await answers();
  });
});
