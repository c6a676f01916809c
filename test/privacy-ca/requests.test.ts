import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeKey } from '../../keys/private-key.js';
import { type Authority, openAuthority } from '../../privacy-ca/home.js';
import { approve, pendingRequests, reject } from '../../privacy-ca/requests.js';
import { UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { createSigningRequest } from '../../protocol/certificates/x509.js';
import { refused } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { needs } from '../support/needs.js';
import { send } from '../support/wire.js';
import { DAY, useWorld } from '../support/world.js';

describe('a privacy CA', () => {
  const certify =
    'Application type,Country,Data IDs,Valid for\nresearch,UK,steps,90days\nresearch,EEA,rain,7days\nresearch,UK,weight,0\nforever,*,rain,100y\n';
  const the = useWorld('all', { files: { 'jp/certify.csv': certify } });
  let ca: Authority;
  let names = 0;
  before(async () => void (ca = await openAuthority(the.world.home('JP'), the.world.clock)));
  after(() => ca.db.destroy());

  const csrOf = (name = `app-${++names}`, country = 'JP') => createSigningRequest(makeKey('p256'), name, country);
  const ask = async (changes = {}) => {
    const request = {
      csr: await csrOf(),
      role: 'application',
      type: 'research',
      addresses: ['127.0.0.0/8'],
      wants: { GB: ['steps'] },
      ...changes,
    };
    return send(the.world, 'JP', '/v1/requests', { body: JSON.stringify(request) });
  };
  const stateOf = async (id: string) => (await send(the.world, 'JP', `/v1/requests/${id}`)).json;
  const issued = async (changes = {}) => {
    const { certificate, notes } = await approve(ca, (await ask(changes)).json.id);
    return { certificate: UnverifiedCertificate.read(certificate!).claims(), notes };
  };

  it('holds a request until its operator approves it', async () => {
    const { status, json } = await ask();
    assert.equal(status, 202);
    assert.deepEqual(await stateOf(json.id), { id: json.id, status: 'pending', notes: [] });
    assert.ok((await pendingRequests(ca)).some(({ id }) => id === json.id));
    await approve(ca, json.id);
    assert.match((await stateOf(json.id)).certificate, /^-----BEGIN CERTIFICATE/);
    await refused(approve(ca, json.id), 'input-invalid', /approved already/);
  });

  it('holds the same request once, however often it is sent', async () => {
    const csr = await csrOf();
    assert.equal((await ask({ csr })).json.id, (await ask({ csr })).json.id);
  });

  it('tells the applicant why it was rejected', async () => {
    const { id } = (await ask()).json;
    await reject(ca, id, 'No ethics approval.');
    assert.deepEqual(await stateOf(id), { id, status: 'rejected', notes: ['No ethics approval.'] });
    await refused(approve(ca, id), 'input-invalid', /rejected already/);
  });

  it('certifies only what its table allows, for the shortest period, and says what it left out', async () => {
    const { certificate, notes } = await issued({
      wants: { GB: ['steps', 'weight', 'rain'], NO: ['rain'], US: ['steps'] },
    });
    assert.deepEqual(certificate.profile.data, { GB: ['steps'], NO: ['rain'] });
    assert.equal(certificate.notAfter, Math.floor((the.world.now + 7 * DAY) / 1000) * 1000);
    assert.deepEqual(notes, [
      'Left out "weight" in GB: certify.csv, row 4, makes it valid for 0.',
      'Left out "rain" in GB: no row of the certify table allows it to type "research".',
      'Left out "steps" in US: no row of the certify table allows it to type "research".',
    ]);
  });

  it('issues no certificate where its table allows nothing, and keeps the request', async () => {
    const { id } = (await ask({ type: 'marketing' })).json;
    await refused(approve(ca, id), 'certification-refused', /Left out "steps" in GB/);
    assert.equal((await stateOf(id)).status, 'pending');
  });

  it('writes its own country, whichever the request claims', async () => {
    const { certificate } = await issued({ csr: await csrOf('claims-gb', 'GB') });
    assert.deepEqual([certificate.country, certificate.x509.subject], ['JP', 'C=JP\nCN=claims-gb']);
  });

  it('backdates a certificate for slow clocks, and cuts it to its own expiry', async () => {
    const { certificate } = await issued({ type: 'forever', wants: { GB: ['rain'] } });
    assert.equal(certificate.notAfter, ca.anchor.notAfter);
    assert.ok(certificate.notBefore <= the.world.now - 60_000);
  });

  it('gives a name in use to another key only when told to', async () => {
    const { id } = (await ask({ csr: await csrOf('lab') })).json;
    await refused(approve(ca, id), 'certification-refused', /--replace/);
    assert.equal((await approve(ca, id, { replace: true })).status, 'approved');
  });

  it('refuses a malformed request, naming the cause, and stores nothing', async () => {
    const before = (await pendingRequests(ca)).length;
    const der = Buffer.from((await csrOf('signed-name')).replace(/-----.*-----/g, ''), 'base64');
    der[der.indexOf('signed-name')] ^= 1;
    const cases: [object, string, RegExp][] = [
      [{ csr: 'hello' }, 'message-malformed', /not a PKCS#10/],
      [
        { csr: `-----BEGIN CERTIFICATE REQUEST-----\n${der.toString('base64')}\n-----END CERTIFICATE REQUEST-----` },
        'signature-invalid',
        /PKCS#10/,
      ],
      [{ csr: await csrOf('../etc') }, 'message-malformed', /common name/],
      [{ role: 'ca' }, 'message-malformed', /"role" must be one of/],
      [{ role: 'gateway' }, 'message-malformed', /needs "hosts"/],
      [{ hosts: ['london.example'] }, 'message-malformed', /no "hosts"/],
      [{ addresses: [] }, 'message-malformed', /needs "type", "addresses"/],
      [{ addresses: ['anywhere'] }, 'message-malformed', /"addresses.0" must be an IP address/],
    ];
    for (const [changes, code, wording] of cases) {
      const { json } = await ask(changes);
      assert.equal(json.code, code, json.detail);
      assert.match(json.detail, wording);
    }
    assert.equal((await pendingRequests(ca)).length, before);
  });

  describe('and openssl', () => {
    before(function () {
      needs(this, 'openssl');
    });
    const openssl = (cwd: string, ...args: string[]) =>
      execFileSync('openssl', args, { cwd, encoding: 'utf8', stdio: 'pipe' });
    const requestFor = (key) => {
      const folder = folderWith({ 'key.pem': key.privateKey.export({ type: 'pkcs8', format: 'pem' }) });
      return openssl(folder, 'req', '-new', '-key', 'key.pem', '-utf8', '-subj', `/CN=東京 Müller, ${++names}`);
    };

    it('agree on a certificate, for an RSA or a P-256 request, with a name beyond ASCII', async () => {
      for (const key of [
        generateKeyPairSync('rsa', { modulusLength: 2048 }),
        generateKeyPairSync('ec', { namedCurve: 'P-256' }),
      ]) {
        const { certificate } = await issued({ csr: requestFor(key) });
        const folder = folderWith({
          'cert.pem': certificate.pem,
          'ca.pem': readFileSync(join(the.world.home('JP'), 'ca.pem')),
        });
        assert.equal(
          openssl(folder, 'verify', '-x509_strict', '-purpose', 'sslclient', '-CAfile', 'ca.pem', 'cert.pem'),
          'cert.pem: OK\n',
        );
        const text = openssl(folder, 'x509', '-in', 'cert.pem', '-noout', '-text', '-serial', '-nameopt', 'utf8');
        assert.match(text, /CN=東京 Müller, \d/);
        assert.match(text, /^ +2\.25\.32558124231563482218722188316049037229: *$/m);
        assert.match(text, /^serial=[4-7][\dA-F]{31}$/m);
        assert.match(certificate.name, /^東京 Müller, \d+$/);
      }
    });

    it("agree that another country's anchor does not vouch for it", () => {
      assert.throws(
        () => openssl(the.world.state, 'verify', '-CAfile', 'cas/US/ca.pem', 'apps/lab/cert.pem'),
        /unable to get local issuer/,
      );
    });

    it('do not meet over a weak key', async () => {
      const { json } = await ask({ csr: requestFor(generateKeyPairSync('rsa', { modulusLength: 1024 })) });
      assert.match(json.detail, /rsa 1024\. Use P-256/);
    });
  });
});
