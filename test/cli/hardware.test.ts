import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writePrivateFile } from '../../home/files.js';
import { readIdentity } from '../../home/identity.js';
import { connectionCredentials } from '../../keys/connection.js';
import { onToken } from '../../keys/pkcs11-session.js';
import { parseKeyUri } from '../../keys/pkcs11-uri.js';
import { makeKey, openKey } from '../../keys/private-key.js';
import { eventually, refused } from '../support/checks.js';
import { ok, sekisho, spawned } from '../support/command.js';
import { folderWith, readFiles, writeFiles } from '../support/files.js';
import { Fleet } from '../support/fleet.js';
import { needs, softHsmModule } from '../support/needs.js';
import { keeps, withVendors } from '../support/vendors.js';
import { send } from '../support/wire.js';
import { HOUR } from '../support/world.js';

describe('keys on a token', () => {
  const folder = folderWith();
  const uri = (object: string, { token = 'test', pin = 'pin' } = {}) =>
    `pkcs11:token=${token};object=${object}?module-path=${softHsmModule()}&pin-source=file:${join(folder, pin)}`;
  const create = (key: string, env = {}) => {
    const home = join(folderWith(), 'ca');
    // A process that has logged in to a token is not asked for the PIN again.
    return spawned(
      'home',
      'create',
      'ca',
      '--home',
      home,
      '--country',
      'JP',
      '--url',
      'https://127.0.0.1:1',
      '--key',
      key,
      env,
    ).then((result) => ({ ...result, made: existsSync(home) }));
  };
  let fleet: Fleet;
  before(async function () {
    needs(this, 'SoftHSM');
    writeFiles(folder, { 'tokens/.keep': '', conf: `directories.tokendir = ${join(folder, 'tokens')}\n` });
    for (const [name, pin] of [
      ['pin', '4711'],
      ['wrong', '1234'],
    ])
      writePrivateFile(join(folder, name), `${pin}\n`);
    process.env.SOFTHSM2_CONF = join(folder, 'conf');
    for (const label of ['test', 'spare'])
      execFileSync('softhsm2-util', ['--init-token', '--free', '--label', label, '--pin', '4711', '--so-pin', '0815']);
    fleet = await Fleet.up(
      withVendors((federation) => {
        federation.countries.JP.key = uri('jp-ca');
        federation.applications.lab.key = uri('lab');
      }),
    );
  });
  after(() => fleet?.stop());

  it('let an application get and open a token, and a card be presented, with no private key of theirs on disk', async () => {
    const card = join(folderWith(), 'card');
    await keeps(fleet, 'guest', 'language', 'fr', [{ type: 'restaurant' }]);
    await fleet.run('london', 'card', 'issue', card, '--owner', 'guest', '--key', uri('card'));
    await fleet.run('lab', 'cert', 'renew', '--new-key');
    const challenge = (await fleet.run('lab', 'counter', 'challenge', 'profile')).stdout;
    const code = (await ok('card', 'answer', card, challenge)).stdout;
    assert.deepEqual(JSON.parse((await fleet.run('lab', 'counter', 'redeem', 'profile', code)).stdout).attributes, {
      language: 'fr',
    });

    const files = [fleet.home('JP'), fleet.home('lab'), dirname(card)].flatMap((home) => [...readFiles(home)]);
    assert.deepEqual(
      files.filter(([, bytes]) => bytes.includes('PRIVATE KEY')),
      [],
    );
    assert.match(readFileSync(join(fleet.home('lab'), 'key.pem'), 'utf8'), /object=lab\.[0-9a-f]{8}\?/);
    const exporting = await sekisho('cert', 'export', join(folder, 'lab.p12'), '--home', fleet.home('lab'), {
      SEKISHO_EXPORT_PASSWORD: 'x',
    });
    assert.match(exporting.stderr, /on a token, and cannot be exported/);
  });

  it("certify a connection's key only for an hour, and only for their own certificate", async () => {
    const [lab, thief] = [readIdentity(fleet.home('lab')), openKey(uri('card'))];
    const asked = async (identity, at: number) =>
      (await send(fleet, 'platform', '/v1/directory', { as: connectionCredentials(identity, () => at)() })).code;
    assert.equal(await asked(lab, Date.now()), undefined);
    assert.equal(await asked(lab, Date.now() - HOUR), 'certificate-expired');
    assert.equal(await asked({ ...lab, key: thief }, Date.now()), 'certificate-altered');
  });

  it('let a CA issue, change its key and revoke, in a list that OpenSSL verifies', async function () {
    needs(this, 'openssl');
    const issue = (name: string) => fleet.run('JP', 'credential', 'issue', join(folder, name), '--attribute', 'over18');
    await issue('before');
    await fleet.run('JP', 'ca', 'rotate');
    await issue('after');
    await fleet.run('JP', 'ca', 'revoke', 'lab');
    await eventually(async () => assert.match((await sekisho('token', '--home', fleet.home('lab'))).stderr, /revoked/));
    writeFiles(folder, { crl: (await fleet.run('JP', 'ca', 'crl')).stdout });
    const checked = (name: string) =>
      spawnSync(
        'openssl',
        [
          'verify',
          '-crl_check',
          '-CRLfile',
          join(folder, 'crl'),
          '-CAfile',
          join(fleet.home('JP'), 'ca.pem'),
          join(fleet.home(name), 'cert.pem'),
        ],
        { encoding: 'utf8' },
      );
    assert.match(checked('lab').stderr, /certificate revoked/);
    assert.match(checked('rival').stdout, /OK/);
    assert.doesNotMatch(readFileSync(join(fleet.home('JP'), 'ca-key.pem'), 'utf8'), /PRIVATE/);
  });

  it('take the place of keys in files only when asked to by name', async () => {
    fleet.federation.countries.US.key = uri('us-ca');
    await refused(fleet.init(), 'input-invalid', /ca rotate --key URI/);
    await fleet.run('ads', 'cert', 'renew', '--key', uri('ads'));
    await fleet.run('US', 'ca', 'rotate', '--key', uri('us-ca'));
    for (const [name, file] of [
      ['ads', 'key.pem'],
      ['US', 'ca-key.pem'],
    ])
      assert.match(readFileSync(join(fleet.home(name), file), 'utf8'), /^pkcs11:/);
    await fleet.run('ads', 'token');
  });

  it('give a clear error for a missing token, module or package, and for a wrong PIN, and make no home', async () => {
    const without = `--import=data:text/javascript,${encodeURIComponent(
      "import M from 'node:module'; const load = M._load; M._load = (name, ...rest) => load(name === 'pkcs11js' ? 'not-installed' : name, ...rest);",
    )}`;
    const cases: [string, RegExp, object?][] = [
      [uri('x', { token: 'absent' }), /token=absent;object=x: No such token is present/],
      [uri('x', { pin: 'wrong' }), /The PIN is wrong/],
      [uri('x').replace(/module-path=[^&]*/, 'module-path=/no/such.so'), /cannot be loaded/],
      [uri('x').replace(/&pin-source.*/, ''), /There is no PIN/],
      [uri('x').replace(/pin-source.*/, 'pin-source=pin'), /whole path/],
      ['pkcs11:object=x;pin-value=4711', /takes only/],
      [uri('x'), /optional package pkcs11js/, { NODE_OPTIONS: without }],
    ];
    for (const [key, wording, env] of cases) {
      const { code, stderr, made } = await create(key, env);
      assert.deepEqual([code, made, /4711|1234/.test(stderr)], [2, false, false], stderr);
      assert.match(stderr, wording);
    }
    assert.equal((await create('p256', { NODE_OPTIONS: without })).code, 0);
  });

  it('try a wrong PIN once only', async () => {
    const cryptoki = onToken(parseKeyUri(uri('x')), (loaded) => loaded);
    const login = cryptoki.C_Login;
    let tries = 0;
    cryptoki.C_Login = function (...given) {
      tries++;
      return login.apply(this, given);
    };
    try {
      for (let call = 0; call < 3; call++)
        await refused(() => makeKey(uri('x', { token: 'spare', pin: 'wrong' })), 'input-invalid', /PIN is wrong/);
    } finally {
      cryptoki.C_Login = login;
    }
    assert.equal(tries, 1);
  });
});
