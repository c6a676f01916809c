import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { TrustFolder } from '../../home/trust-folder.js';
import { Trust } from '../../protocol/certificates/trust.js';
import { Peer } from '../../protocol/transport/peer.js';
import { refused } from '../support/checks.js';
import { strangerCa } from '../support/forge.js';
import { credentialsOf } from '../support/wire.js';
import { World } from '../support/world.js';

describe('a call to another party', () => {
  let world: World, server, behave;
  const peer = (options = {}) =>
    new Peer({
      label: 'london',
      url: `https://127.0.0.1:${server.address().port}`,
      expect: { role: 'gateway', name: 'london', country: 'GB' },
      trust: new TrustFolder(world.home('platform')).current,
      clock: world.clock,
      ...options,
    });

  before(async () => {
    world = await World.create();
    server = createServer(credentialsOf(world.home('london')), (_request, response) => behave(response));
    await once(server.listen(0, '127.0.0.1'), 'listening');
  });
  after(() => server.close().closeAllConnections());

  it('reaches the party that it expects', async () => {
    behave = (response) => response.end('hello');
    assert.equal((await peer().call('/')).body.toString(), 'hello');
  });

  it('sends nothing to a certified party of another role, name or country, or under another anchor', async () => {
    behave = () => assert.fail('the request was sent');
    for (const expect of [
      { role: 'platform' },
      { role: 'gateway', name: 'tokyo' },
      { role: 'gateway', country: 'US' },
    ]) {
      await refused(peer({ expect }).call('/'), 'peer-untrusted', /is that of gateway london \(GB\)/);
    }
    for (const trust of [new Trust([(await strangerCa(world, 'GB')).anchor]), new Trust([])]) {
      await refused(peer({ trust: () => trust }).call('/'), 'peer-untrusted');
    }
  });

  it('gives up on a peer that stalls, before or during its answer', async () => {
    for (behave of [() => undefined, (response) => response.write('half')]) {
      await refused(peer().call('/', { timeout: 100 }), 'peer-unreachable', /no answer within 0.1 s/);
    }
  });

  it('does not read an answer past the limit', async () => {
    behave = (response) => response.writeHead(200, { 'content-length': 2 ** 30 }).write('x');
    await refused(peer().call('/'), 'peer-unreachable', /larger than the limit/);
  });

  it("reports a proxy's error page by its status", async () => {
    behave = (response) => response.writeHead(504).end('<html>');
    await refused(peer().call('/'), 'peer-unreachable', /HTTP 504/);
  });

  it('refuses a plain HTTP address', () => refused(() => peer({ url: 'http://127.0.0.1:1' }), 'https-required'));
});
