import assert from 'node:assert/strict';
import { readIdentity } from '../../home/identity.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { grantSummary } from '../../protocol/messages/issue-token.js';
import { formatTime } from '../../protocol/time.js';
import { refused } from '../support/checks.js';
import { readFiles } from '../support/files.js';
import { altered, forgeIdentity } from '../support/forge.js';
import { holderOf, send, signedTokenRequest } from '../support/wire.js';
import { DAY, HOUR, SECOND, useWorld } from '../support/world.js';

describe('Issue Token', () => {
  const the = useWorld('all');
  const post = (body: string, as: any = 'platform') => send(the.world, 'london', '/v1/token', { as, body });
  const grants = () => the.world.sql('london', 'select * from grants').length;
  const assertRefused = async (body: string, code: string, wording = /./) => {
    const before = grants();
    const { json } = await post(body);
    assert.equal(json.code, code, json.detail);
    assert.match(json.detail, wording);
    assert.equal(grants(), before);
  };

  it('grants each data ID its own expiry and class, and says why it refused the rest', async () => {
    const { now } = the.world;
    const { token } = await holderOf(the.world, 'lab', ['steps', 'weight', 'rain']);
    assert.deepEqual(token.data, {
      steps: { expiresAt: formatTime(now + 2 * HOUR), privacy: true },
      rain: { expiresAt: formatTime(now + 30 * DAY), privacy: false },
    });
    assert.deepEqual(token.refused, {
      weight: {
        code: 'policy-denied',
        detail: 'london refused "weight" for lab (JP): rule "UK basic policy" (expiry.csv, row 2) allows JP 0.',
        rule: 'UK basic policy',
        dataId: 'weight',
      },
    });
    const { application, dataId } = the.world.entries().findLast(({ kind }) => kind === 'refusal');
    assert.deepEqual([application, dataId], ['lab', 'weight']);
  });

  it("sets no expiry later than the certificate's", async () => {
    const { token } = await holderOf(the.world, 'ads', ['rain']);
    assert.equal(Date.parse(token.data.rain.expiresAt), readIdentity(the.world.home('ads')).certificate.notAfter);
  });

  it('gives each application and data ID its own cache key, and stores no secret in the clear', async () => {
    const [lab, rival] = [await holderOf(the.world, 'lab', ['steps', 'rain']), await holderOf(the.world, 'rival')];
    const secrets = [
      lab.token.secret,
      lab.token.cacheKeys.steps,
      lab.token.cacheKeys.rain,
      rival.token.cacheKeys.steps,
    ];
    assert.equal(new Set(secrets).size, 4);
    const stored = Buffer.concat([...readFiles(the.world.state).values(), Buffer.from(JSON.stringify(the.world.logs))]);
    for (const secret of secrets)
      assert.ok(!stored.includes(secret) && !stored.includes(Buffer.from(secret, 'base64url')));
  });

  it('marks a grant for aggregates only, and gives it no cache key', async () => {
    await the.world.rules([{ name: 'figures', data: 'steps', allow: 'aggregate' }]);
    const { token } = await holderOf(the.world).finally(() => the.world.rules([]));
    assert.deepEqual([token.data.steps.aggregatesOnly, token.cacheKeys], [true, {}]);
  });

  it('signs a summary without secrets for the platform', async () => {
    const { summary } = (await post(signedTokenRequest(the.world))).json;
    const claims = grantSummary.verify(summary, readIdentity(the.world.home('london')).certificate.publicKey);
    assert.deepEqual(Object.keys(claims), ['grant', 'application', 'nonce', 'issuedAt', 'suite', 'data']);
  });

  it('issues no token where no data ID is allowed', async () => {
    await assertRefused(signedTokenRequest(the.world, { dataIds: ['weight'] }), 'policy-denied', /allows JP 0/);
    const rival = readIdentity(the.world.home('rival'));
    await assertRefused(
      signedTokenRequest(the.world, { dataIds: ['rain'] }, rival),
      'data-not-certified',
      /not on its certificate/,
    );
    const wanting = await forgeIdentity(the.world, { data: { GB: ['constructor'], JP: ['steps'] } });
    await assertRefused(signedTokenRequest(the.world, { dataIds: ['constructor'] }, wanting), 'data-not-offered');
    await assertRefused(signedTokenRequest(the.world, { dataIds: ['steps'] }, wanting), 'data-not-certified');
  });

  const certificates = {
    'certificate-expired': (world) => forgeIdentity(world, { from: world.now - DAY, until: world.now - SECOND }),
    'certificate-not-yet-valid': (world) => forgeIdentity(world, { from: world.now + HOUR }),
    'certificate-altered': async (world) => altered(await forgeIdentity(world)),
    'certificate-untrusted': (world) => forgeIdentity(world, { by: null }),
    'certificate-wrong-country': (world) => forgeIdentity(world, { by: 'US', country: 'JP' }),
    'certificate-wrong-party': (world) => forgeIdentity(world, { role: 'gateway' }),
  };
  for (const [code, make] of Object.entries(certificates)) {
    it(`is refused with ${code}, by the platform and by the gateway itself`, async () => {
      const identity = await make(the.world);
      const body = signedTokenRequest(the.world, {}, identity);
      await assertRefused(body, code);
      assert.equal(
        (await send(the.world, 'platform', '/v1/gateways/london/token', { as: identity.credentials, body })).code,
        code,
      );
    });
  }

  it('takes the same forged identity when nothing is wrong with it', async () => {
    assert.equal((await post(signedTokenRequest(the.world, {}, await forgeIdentity(the.world)))).status, 200);
  });

  it('refuses a request under a certificate whose key the sender lacks, or with no signature', async () => {
    const stolen = { ...readIdentity(the.world.home('lab')), key: readIdentity(the.world.home('rival')).key };
    await assertRefused(signedTokenRequest(the.world, {}, stolen), 'signature-invalid');
    const [header, claims] = signedTokenRequest(the.world).split('.');
    const none = Buffer.from(
      JSON.stringify({ ...JSON.parse(Buffer.from(header, 'base64url').toString()), alg: 'none' }),
    );
    await assertRefused(`${none.toString('base64url')}.${claims}.`, 'signature-invalid');
  });

  it('refuses a replayed, stale, misaddressed or malformed request', async () => {
    const body = signedTokenRequest(the.world);
    assert.equal((await post(body)).status, 200);
    await assertRefused(body, 'replay');
    await assertRefused(
      signedTokenRequest(the.world, { timestamp: formatTime(the.world.now - HOUR) }),
      'timestamp-stale',
    );
    await assertRefused(signedTokenRequest(the.world, { gateway: 'tokyo', country: 'JP' }), 'gateway-unknown');
    await assertRefused(signedTokenRequest(the.world, { dataIds: [] }), 'message-malformed', /"dataIds"/);
    for (const junk of ['', 'a.b.c', '{}', 'e30.e30.e30'])
      await assertRefused(junk, 'message-malformed', /compact JWS/);
  });

  it('is open to its platform alone', async () => {
    const other = await forgeIdentity(the.world, { by: 'US', country: 'US', role: 'platform', name: 'platform' });
    const codes = [];
    for (const as of [null, 'lab', other.credentials]) codes.push((await post(signedTokenRequest(the.world), as)).code);
    assert.deepEqual(codes, ['certificate-missing', 'certificate-wrong-party', 'certificate-wrong-party']);
  });

  it('stops for a country, old tokens included, once its anchor is removed', async () => {
    const { page } = await holderOf(the.world, 'ads', ['rain']);
    new TrustFolder(the.world.home('london')).remove('US');
    await refused(page(), 'certificate-untrusted');
    await refused(holderOf(the.world, 'ads', ['rain']), 'certificate-untrusted');
  });
});
