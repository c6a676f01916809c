import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:tls';
import { freePort } from '../../cli/federation/layout.js';
import { Client } from '../../client/index.js';
import { RateLimits } from '../../runtime/rate-limits.js';
import { all, eventually, refused } from '../support/checks.js';
import { anchorsOf, credentialsOf, holderOf, send } from '../support/wire.js';
import { useWorld } from '../support/world.js';

describe('a rate limit', () => {
  it('allows a burst of two seconds, then the rate, to each application by itself', async () => {
    let elapsed = 0;
    const limits = new RateLimits('london', 10, () => elapsed);
    const take = (count: number, name = 'lab') => Array.from({ length: count }, () => limits.take(name));
    take(20);
    await refused(() => take(1), 'too-many-requests', /london allows lab 10 requests a second/);
    take(20, 'rival');
    elapsed += 500;
    take(5);
    await refused(() => take(1), 'too-many-requests');
    elapsed += 3_600_000;
    await refused(() => take(21), 'too-many-requests');
  });
});

describe('a party under load', () => {
  const the = useWorld('each');
  const reconfigure = async (name: string, settings: object) => {
    the.world.configure(name, settings);
    await the.world.restart(name);
  };
  /** A request whose body has not all come. `finish` sends the rest, and gives the status line. */
  const stalled = async (as: string, { body, headers }) => {
    const { world } = the;
    const { hostname: host, port } = new URL(world.party('platform').url!);
    const socket = connect({ host, port: Number(port), ca: anchorsOf(world), ...credentialsOf(world.home(as)) });
    await once(socket, 'secureConnect');
    socket.write(
      `POST /v1/gateways/london/data HTTP/1.1\r\nhost: x\r\nsekisho-mac: ${headers['sekisho-mac']}\r\ncontent-length: ${body.length}\r\n\r\n`,
    );
    return async () => {
      socket.write(body);
      const [answer] = await once(socket, 'data');
      socket.destroy();
      return answer.toString().split('\r\n')[0];
    };
  };
  const monitored = async (name: string, settings = {}) => {
    const port = await freePort();
    await reconfigure(name, { ...settings, monitoring: { host: '127.0.0.1', port } });
    return async (path: string) => {
      const response = await fetch(`http://127.0.0.1:${port}${path}`);
      return `${response.status} ${await response.text()}`;
    };
  };
  const inFlight = (get, count: number) =>
    eventually(async () => assert.match(await get('/metrics'), new RegExp(`^sekisho_requests_in_hand ${count}$`, 'm')));

  for (const party of ['platform', 'london']) {
    it(`tells an application past its rate at ${party} 429, writes nothing for it, and serves another`, async () => {
      const { world } = the;
      await reconfigure(party, { rateLimit: 1 });
      const [lab, rival] = [await holderOf(world), await holderOf(world, 'rival')];
      const before = world.entries().length;
      const answers = await Promise.all(Array.from({ length: 40 }, () => lab.post(lab.sign())));
      const served = answers.filter(({ status }) => status === 200).length;
      const turned = answers.filter(({ status }) => status !== 200);
      assert.ok(served > 0 && turned.length > 0);
      for (const { status, code, headers } of turned)
        assert.deepEqual([status, code, headers['retry-after']], [429, 'too-many-requests', '1']);
      assert.equal(world.entries().length, before + served);
      assert.equal((await rival.page()).rows.length, 4);
    });
  }

  it('is waited for by a client that has patience', async () => {
    const { world } = the;
    await reconfigure('london', { rateLimit: 5 });
    const client = new Client({ home: world.home('lab'), clock: world.clock, patience: 30_000 });
    const queries = Array.from({ length: 12 }, () => all(client.query('steps', { cache: false })));
    const results = await Promise.all(queries).finally(() => client.close());
    assert.deepEqual(new Set(results.map((rows) => rows.length)), new Set([4]));
  });

  it('gives one application half its room, and past all of it answers 503 at once', async () => {
    const { world } = the;
    const get = await monitored('platform', { maxInHand: 2 });
    const [lab, rival] = [await holderOf(world), await holderOf(world, 'rival')];
    const first = await stalled('lab', lab.sign());
    await inFlight(get, 1);
    assert.equal((await lab.post(lab.sign())).status, 429);
    assert.equal((await rival.page()).rows.length, 4);
    const second = await stalled('rival', rival.sign());
    await inFlight(get, 2);
    const { status, code, headers } = await send(world, 'platform', '/v1/directory', { as: 'ads' });
    assert.deepEqual([status, code, headers['retry-after']], [503, 'overloaded', '1']);
    assert.deepEqual([await first(), await second()], ['HTTP/1.1 200 OK', 'HTTP/1.1 200 OK']);
    await inFlight(get, 0);
  });

  it('says that it is stopping, and answers the request in hand first', async () => {
    const { world } = the;
    const get = await monitored('platform');
    assert.deepEqual([await get('/healthz'), await get('/readyz')], ['200 alive\n', '200 ready\n']);
    const finish = await stalled('lab', (await holderOf(world)).sign());
    await inFlight(get, 1);
    const stopping = world.stop('platform');
    assert.equal(await get('/readyz'), '503 It is stopping.\n');
    assert.equal(await finish(), 'HTTP/1.1 200 OK');
    await stopping;
  });

  it('counts answers, refusals and rows, and names no owner or application', async () => {
    const { world } = the;
    const get = await monitored('london');
    const { sign, post } = await holderOf(world);
    const signed = sign();
    await post(signed);
    await post(signed);
    const metrics = await get('/metrics');
    for (const line of [
      'sekisho_request_seconds_count{route="get-data",outcome="ok"} 1',
      'sekisho_request_seconds_count{route="get-data",outcome="replay"} 1',
      // Four with the token, for the cache, and four in the answer.
      'sekisho_rows_released_total{data_id="steps"} 8',
      `sekisho_audit_entries ${world.entries().length}`,
    ])
      assert.ok(metrics.split('\n').includes(line), line);
    assert.doesNotMatch(metrics, /\blab\b|row-a/);
  });

  it("logs a query under the client's request id at the platform and at each gateway, and no unfit id", async () => {
    const { world } = the;
    const result = world.client().query('rain', { cache: false });
    await all(result);
    for (const party of ['platform', 'london', 'tokyo']) {
      const routes = world.logs[party]
        .filter(({ requestId }) => requestId === result.requestId)
        .map(({ route }) => route);
      assert.ok(routes.includes('issue-token') && routes.includes('get-data'), party);
    }
    const headers = { 'x-request-id': 'owner="a" and more' };
    const answer = await send(world, 'platform', '/v1/directory', { as: 'lab', headers });
    assert.match(answer.headers['x-request-id'], /^[\da-f-]{36}$/);
  });
});
