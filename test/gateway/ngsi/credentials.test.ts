import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import Provider from 'oidc-provider';
import { writePrivateFile } from '../../../home/files.js';
import { folderWith, readFiles } from '../../support/files.js';
import { NgsiEndpoint } from '../../support/ngsi.js';
import { DAY, SECOND } from '../../support/world.js';

describe("the NGSIv2 endpoint's callers", () => {
  let door: NgsiEndpoint;
  const provider = createServer();
  let issuer: string;
  const secretFile = (text: string) => {
    const file = join(folderWith(), 'secret');
    writePrivateFile(file, text);
    return file;
  };
  const open = async (ngsi: object) => {
    door = await NgsiEndpoint.open({ edit: (london) => Object.assign(london.ngsi, ngsi) });
    door.broker.add({ id: 'l1', type: 'Lamp' });
  };
  const status = async (headers: object) =>
    (await door.call('GET /v2/entities/l1?type=Lamp', undefined, { 'x-auth-token': undefined, ...headers })).status;
  const bearing = (token: string) => status({ authorization: `Bearer ${token}` });
  const clients = { panel: { application: 'panel', type: 'research', country: 'GB' } };

  before(
    async () =>
      (issuer = `http://127.0.0.1:${((await once(provider.listen(0, '127.0.0.1'), 'listening')) && (provider.address() as any)).port}`),
  );
  afterEach(() => provider.removeAllListeners('request') && door.close());
  after(() => provider.close().closeAllConnections());

  it('present a key in any of three headers, until it is revoked or runs out; no key is stored or logged', async () => {
    await open({ keyHeader: 'Platform-Apikey' });
    const create = (name: string, country: string, ...more: string[]) =>
      door.world.run('london', 'api-key', 'create', name, '--type', 'Research', '--country', country, ...more);
    const key = (await create('kiosk', 'UK', '--for', '1day')).stdout.trim();
    await create('old', 'JP', '--key-file', secretFile('a-key-from-nginx-days\n'));
    assert.deepEqual(
      [
        await bearing(key),
        await status({ 'x-auth-token': key }),
        await status({ 'platform-apikey': 'a-key-from-nginx-days' }),
      ],
      [200, 200, 200],
    );
    assert.equal(await bearing((await create('abroad', 'US')).stdout.trim()), 403);
    assert.match((await door.world.run('london', 'api-key', 'list')).stdout, /kiosk +research +GB/);
    await door.world.run('london', 'api-key', 'revoke', 'old');
    assert.equal(await bearing('a-key-from-nginx-days'), 401);
    door.world.now += 2 * DAY;
    assert.equal(await bearing(key), 401);
    for (const held of [...readFiles(door.world.home('london')).values(), JSON.stringify(door.world.logs)])
      assert.equal(held.includes(key), false);
  });

  it("lose one key by its id, or all in one country, and a namesake's stay", async () => {
    await open({});
    const run = (...words: string[]) => door.world.run('london', 'api-key', ...words);
    const keys = [
      await door.keyFor('twin', { expiresAt: door.world.now + 9 * DAY }),
      await door.keyFor('twin'),
      await door.keyFor('twin', { country: 'JP' }),
    ];
    const statuses = () => Promise.all(keys.map(bearing));
    await assert.rejects(run('revoke', 'twin'), /GB and JP are called "twin"/);
    const { id } = JSON.parse((await run('list', '--format', 'json')).stdout).at(-1);
    await assert.rejects(run('revoke', 'panel', '--id', id), /no such API key/);
    assert.deepEqual(await statuses(), [200, 200, 200]);
    await run('revoke', 'twin', '--id', id);
    assert.deepEqual(await statuses(), [401, 200, 200]);
    assert.ok(!createHash('sha256').update(keys[0]).digest('hex').includes(id));
    const naming = door.world.entries().filter((entry) => JSON.stringify(entry).includes(id));
    assert.deepEqual(
      naming.map(({ kind, action }) => action ?? kind),
      ['create-api-key', 'disclosure', 'revoke-api-key'],
    );
    await run('revoke', 'twin', '--country', 'UK');
    assert.deepEqual(await statuses(), [401, 401, 200]);
  });

  it('get nothing if their key is revoked while the broker is being read', async () => {
    await open({});
    door.broker.interfere = () =>
      door.broker.requests.length === 1 && door.world.run('london', 'api-key', 'revoke', 'panel');
    assert.deepEqual([await bearing(door.key), door.world.disclosures()], [403, []]);
  });

  it("are judged by the connection's address, not by a header, and by how they signed in", async () => {
    await open({});
    const under = async (when: object, headers = {}) =>
      (await door.world.rules([{ name: 'r', data: 'lamps', allow: 'read', when }])) &&
      status({ 'x-auth-token': door.key, ...headers });
    assert.deepEqual(
      [
        await under({ network: '127.0.0.1' }),
        await under({ network: '192.0.2.1' }, { 'x-forwarded-for': '192.0.2.1' }),
        await under({ authentication: 2 }),
      ],
      [200, 403, 403],
    );
  });

  it('present a token of a real OAuth 2 provider, which ends within 5 s of its revocation', async () => {
    const client = (id: string) => ({
      client_id: id,
      client_secret: `${id} secret`,
      grant_types: ['client_credentials'],
      redirect_uris: [],
      response_types: [],
    });
    const features = {
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true },
      devInteractions: { enabled: false },
    };
    provider.on(
      'request',
      new Provider(issuer, {
        clients: ['gateway', 'panel', 'stranger'].map(client),
        features,
        scopes: ['viewer'],
        ttl: { ClientCredentials: 600 },
      }).callback(),
    );
    const post = (path: string, id: string, form: Record<string, string>) =>
      fetch(issuer + path, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${id}:${id}%20secret`)}` },
        body: new URLSearchParams(form),
      });
    const tokenOf = async (id: string, more = {}) =>
      ((await (await post('/token', id, { grant_type: 'client_credentials', ...more })).json()) as any).access_token;
    await open({
      oauth: {
        url: `${issuer}/token/introspection`,
        clientId: 'gateway',
        clientSecretFile: secretFile('gateway secret'),
        rolesClaim: 'scope',
        clients,
      },
    });
    await door.world.rules([
      { name: 'r', for: { role: 'viewer' }, data: 'lamps', allow: 'read', when: { authentication: 2 } },
    ]);

    const token = await tokenOf('panel', { scope: 'viewer' });
    assert.deepEqual(
      [
        await bearing(token),
        await bearing(await tokenOf('panel')),
        await bearing(await tokenOf('stranger', { scope: 'viewer' })),
        await bearing('guess'),
      ],
      [200, 403, 401, 401],
    );
    await post('/token/revocation', 'panel', { token });
    door.world.now += 5 * SECOND;
    assert.equal(await bearing(token), 401);
  });

  it("present a token of Keyrock's, and get nothing while it is down", async () => {
    let down = false;
    provider.on('request', (request, response) => {
      const known = request.url === '/user?access_token=good';
      response
        .writeHead(down ? 500 : known ? 200 : 401)
        .end(JSON.stringify(known ? { id: 'u1', app_id: 'panel', roles: [{ id: 'r1', name: 'viewer' }] } : {}));
    });
    await open({ oauth: { url: issuer, keyrock: true, clients } });
    await door.world.rules([{ name: 'r', for: { role: 'viewer' }, data: 'lamps', allow: 'read' }]);
    assert.deepEqual([await status({ 'x-auth-token': 'good' }), await bearing('bad')], [200, 401]);
    down = true;
    door.world.now += 5 * SECOND;
    assert.equal(await bearing('good'), 503);
  });
});
