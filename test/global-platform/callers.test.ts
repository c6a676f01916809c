import assert from 'node:assert/strict';
import { forgeIdentity } from '../support/forge.js';
import { credentialsOf, send, signedTokenRequest } from '../support/wire.js';
import { useWorld } from '../support/world.js';

describe("the platform's callers", () => {
  const the = useWorld('all');
  const directory = (options) => send(the.world, 'platform', '/v1/directory', options);

  it('see only the gateways and data IDs that their certificate allows', async () => {
    assert.deepEqual((await directory({ as: 'rival' })).json, {
      address: '127.0.0.1',
      gateways: [{ name: 'london', country: 'GB', dataIds: ['steps'] }],
    });
    assert.deepEqual((await directory({ as: 'lab' })).json.gateways, [
      { name: 'london', country: 'GB', dataIds: ['rain', 'steps', 'weight'] },
      { name: 'tokyo', country: 'JP', dataIds: ['rain'] },
    ]);
  });

  it('cannot tell a gateway that is hidden from one that does not exist', async () => {
    for (const name of ['tokyo', 'atlantis']) {
      assert.equal(
        (await send(the.world, 'platform', `/v1/gateways/${name}/token`, { as: 'rival', body: 'x' })).code,
        'gateway-unknown',
      );
    }
  });

  it("need an application's certificate", async () => {
    assert.equal((await directory({})).code, 'certificate-missing');
    assert.equal((await directory({ as: 'london' })).code, 'certificate-wrong-party');
  });

  it("cannot pass on another application's token request", async () => {
    const { code } = await send(the.world, 'platform', '/v1/gateways/london/token', {
      as: 'rival',
      body: signedTokenRequest(the.world),
    });
    assert.equal(code, 'instance-forbidden');
  });

  it('are refused from an address that is not on their certificate, whatever their headers say', async () => {
    for (const addresses of [['192.0.2.0/24'], []]) {
      const { credentials } = await forgeIdentity(the.world, { addresses });
      const { json } = await directory({ as: credentials, headers: { 'x-forwarded-for': '192.0.2.1' } });
      assert.equal(json.code, 'address-not-certified');
      assert.match(json.detail, /calling from 127\.0\.0\.1/);
    }
    const headers = { 'x-client-cert': encodeURIComponent(credentialsOf(the.world.home('lab')).cert) };
    assert.equal((await directory({ headers })).code, 'certificate-missing');
  });

  it("are taken at a configured proxy's word, for the last hop only", async () => {
    the.world.configure('platform', { proxies: ['127.0.0.1'] });
    await the.world.restart('platform');
    const { credentials } = await forgeIdentity(the.world, { addresses: ['192.0.2.0/24'] });
    const via = (chain: string) =>
      directory({ headers: { 'x-client-cert': encodeURIComponent(credentials.cert), 'x-forwarded-for': chain } });
    assert.equal((await via('198.51.100.9, 192.0.2.7, 127.0.0.1')).json.address, '192.0.2.7');
    for (const chain of ['192.0.2.7, 198.51.100.9', '', 'unknown'])
      assert.equal((await via(chain)).code, 'address-not-certified');
  });
});
