import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { freePort } from '../../cli/federation/layout.js';
import { json, ok, sekisho, started } from '../support/command.js';
import { folderWith, writeFiles } from '../support/files.js';
import { needs } from '../support/needs.js';
import { send } from '../support/wire.js';
import { useWorld } from '../support/world.js';

describe('organisations that join without sharing a folder', () => {
  const the = useWorld('all');
  const [ca, gateway, application] = [1, 2, 3].map(() => join(folderWith(), 'home'));
  const servers = [];
  let caUrl: string, fingerprint: string;
  after(() => Promise.all(servers.map((server) => server.stop())));

  const trustKorea = (home: string) =>
    ok('trust', 'add', caUrl, '--country', 'KR', '--fingerprint', fingerprint, '--home', home);
  const enrol = async (home: string) => {
    await trustKorea(home);
    await ok('trust', 'add', join(the.world.home('JP'), 'ca.pem'), '--country', 'JP', '--home', home);
    const { stdout, stderr } = await ok('cert', 'request', '--home', home);
    const [pending] = await json('ca', 'requests', '--home', ca);
    assert.equal(pending.id, stdout.trim());
    assert.ok(stderr.includes(pending.keyFingerprint));
    assert.equal((await sekisho('cert', 'collect', '--home', home)).code, 4);
    await ok('ca', 'approve', pending.id, '--home', ca);
    return ok('cert', 'collect', '--home', home);
  };

  it('set up a CA, whose anchor others take only with its fingerprint and for its country', async () => {
    caUrl = `https://127.0.0.1:${await freePort()}`;
    await ok(
      'home',
      'create',
      'ca',
      '--home',
      ca,
      '--country',
      'KR',
      '--url',
      caUrl,
      '--suite',
      'aria-256-gcm+hmac-sha256',
    );
    const policy = folderWith({
      'certify.csv': 'Application type,Country,Data IDs,Valid for\nclimate,KR,rain,1y\n',
      'expiry.csv': 'Rule,rain\nKorea,KR 1h\n',
      'privacy.csv': 'Rule,rain\nKorea,Non-privacy\n',
    });
    assert.equal((await ok('policy', 'load', policy, '--home', ca)).stdout, 'Basic policy version 1 is published.\n');
    servers.push(await started('serve', '--home', ca));
    fingerprint = (await ok('ca', 'fingerprint', '--home', ca)).stdout.trim();

    const add = async (...args: string[]) =>
      (await sekisho('trust', 'add', caUrl, '--home', the.world.home('platform'), ...args)).code;
    assert.equal(await add('--country', 'KR'), 2);
    assert.equal(await add('--country', 'KR', '--fingerprint', '0'.repeat(64)), 3);
    assert.equal(await add('--country', 'CN', '--fingerprint', fingerprint), 2);
    assert.doesNotMatch((await ok('trust', 'list', '--home', the.world.home('platform'))).stdout, /^(KR|CN)/m);
  });

  it('bring a gateway, which the platform registers once it trusts its CA', async () => {
    const url = `https://127.0.0.1:${await freePort()}`;
    await ok(
      'home',
      'create',
      'gateway',
      '--home',
      gateway,
      '--name',
      '서울 1',
      '--country',
      'KR',
      '--url',
      url,
      '--ca',
      caUrl,
    );
    appendFileSync(
      join(gateway, 'config.yaml'),
      'model:\n  rain: { day: date, mm: number }\ndata:\n  rain: { file: rain.csv }\n',
    );
    writeFiles(gateway, { 'rain.csv': 'day,mm\n2026-07-01,41.5\n' });
    await enrol(gateway);
    servers.push(await started('serve', '--home', gateway));

    const register = () =>
      sekisho('platform', 'register', '서울 1', '--country', 'KR', '--url', url, '--home', the.world.home('platform'));
    assert.match((await register()).stderr, /Cannot trust 서울 1/);
    await trustKorea(the.world.home('platform'));
    assert.equal((await register()).stdout, 'Registered 서울 1 (KR), which offers rain.\n');
  });

  it('bring an application with an RSA key, which is told what was left out and then reads', async () => {
    const terms = ['--type', 'climate', '--address', '127.0.0.0/8', '--wants', 'KR=rain,steps', '--key', 'rsa'];
    await ok(
      'home',
      'create',
      'application',
      '--home',
      application,
      '--name',
      '東京 Müller',
      '--country',
      'KR',
      '--ca',
      caUrl,
      '--platform',
      the.world.party('platform').url,
      ...terms,
    );
    assert.match((await enrol(application)).stderr, /Left out "steps" in KR/);
    assert.deepEqual((await json('query', 'rain', '--home', application)).rows, [
      { day: '2026-07-01', mm: 41.5, _gateway: '서울 1', _country: 'KR' },
    ]);
    assert.equal((await json('token', '--home', application))[0].suite, 'aria-256-gcm+hmac-sha256');
  });

  it('never overwrite a home', async () => {
    const { code, stderr } = await sekisho(
      'home',
      'create',
      'ca',
      '--home',
      application,
      '--country',
      'KR',
      '--url',
      caUrl,
    );
    assert.deepEqual([code, /a home already/.test(stderr)], [2, true]);
  });

  it('export PKCS#12 that TLS and openssl read, with either kind of key', async function () {
    needs(this, 'openssl');
    const passphrase = 'pässwörd 合言葉';
    for (const home of [application, the.world.home('lab')]) {
      const file = join(folderWith(), 'bundle.p12');
      assert.equal((await sekisho('cert', 'export', file, '--home', home)).code, 2);
      await ok('cert', 'export', file, '--home', home, { SEKISHO_EXPORT_PASSWORD: passphrase });
      const pfx = readFileSync(file);
      assert.equal((await send(the.world, 'platform', '/v1/directory', { as: { pfx, passphrase } })).status, 200);
      assert.throws(() => createSecureContext({ pfx, passphrase: 'wrong' }), /mac verify/);
      const pem = execFileSync('openssl', ['pkcs12', '-in', file, '-passin', 'stdin', '-nodes'], {
        input: passphrase,
        encoding: 'utf8',
      });
      for (const name of ['key.pem', 'cert.pem']) assert.ok(pem.includes(readFileSync(join(home, name), 'utf8')));
    }
  });

  it('leave again, and stop cleanly on SIGTERM', async () => {
    await ok('platform', 'unregister', '서울 1', '--home', the.world.home('platform'));
    assert.match((await sekisho('query', 'rain', '--home', application)).stderr, /No gateway offers "rain"/);
    for (const server of servers) assert.deepEqual([await server.stop(), server.output.stdout], [0, 'ready\n']);
  });
});
