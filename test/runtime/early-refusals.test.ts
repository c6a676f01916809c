import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { pino } from 'pino';
import { freePort } from '../../cli/federation/layout.js';
import { createHandler } from '../../runtime/https/routes.js';
import { listen, type Server } from '../../runtime/https/server.js';
import { callConsole } from '../support/console.js';
import { NgsiEndpoint } from '../support/ngsi.js';
import { anchorsOf } from '../support/wire.js';
import { useWorld } from '../support/world.js';

const get = (...headers: string[]) =>
  ['GET / HTTP/1.1', 'Host: a', 'Connection: close', ...headers, '', ''].join('\r\n');

/** Sends these very bytes, and reads until the server closes. */
async function exchange(url: string, text: string, ca?: string[]) {
  const { protocol, hostname: host, port } = new URL(url);
  const address = { host, port: Number(port) };
  const socket = protocol === 'https:' ? connectTls({ ...address, ca }) : connect(address);
  socket.write(text);
  const [head, body] = Buffer.concat(await socket.toArray())
    .toString()
    .split('\r\n\r\n');
  return {
    status: Number(head.split(' ')[1]),
    type: /^content-type: ([^\r;]*)/im.exec(head)?.[1],
    json: JSON.parse(body),
  };
}

describe('a request that reaches no route', () => {
  let server: Server;
  let url: string;
  before(async () => {
    const port = await freePort();
    const handler = createHandler(pino({ enabled: false }), (routes) => {
      routes.get('/', (_request, response) => void response.json({ served: true }));
      routes.post('/', (request, response) => void request.resume().on('end', () => response.json({ served: true })));
    });
    server = await listen({ host: '127.0.0.1', port }, undefined, handler, {
      askForCertificate: false,
      requestMs: 1000,
    });
    url = `http://127.0.0.1:${port}`;
  });
  after(() => server.stop());

  const post = (...rest: string[]) => ['POST / HTTP/1.1', 'Host: a', ...rest].join('\r\n');
  const FAULTS: Record<string, [string, number, string]> = {
    'is not HTTP': ['hello\r\n\r\n', 400, 'message-malformed'],
    'has a malformed header': [get('A b: c'), 400, 'message-malformed'],
    'has no host': ['GET / HTTP/1.1\r\n\r\n', 400, 'message-malformed'],
    'has an address that cannot be parsed': [get().replace('/', 'http://[a/'), 400, 'message-malformed'],
    'has two lengths': [get('Content-Length: 1', 'Content-Length: 2'), 400, 'message-malformed'],
    'has a malformed chunk': [post('Transfer-Encoding: chunked', '', 'z', ''), 400, 'message-malformed'],
    'has huge chunk extensions': [
      post('Transfer-Encoding: chunked', '', `1;${'a'.repeat(20_000)}`),
      413,
      'message-too-large',
    ],
    'has huge headers': [get(`A: ${'a'.repeat(500_000)}`), 431, 'message-too-large'],
    'expects the unknown': [get('Expect: more'), 417, 'message-malformed'],
    'asks for a tunnel': ['CONNECT a:1 HTTP/1.1\r\nHost: a\r\n\r\n', 404, 'not-found'],
    'never ends its body': [post('Content-Length: 2', '', 'a'), 408, 'peer-unreachable'],
  };
  for (const [fault, [text, status, code]] of Object.entries(FAULTS))
    it(`gets a problem document if it ${fault}`, async () => {
      const { json, ...answer } = await exchange(url, text);
      assert.deepEqual([answer, json.status, json.code], [{ status, type: 'application/problem+json' }, status, code]);
    });

  it('is refused if it repeats an identity header, in any letter case and however far apart', async () => {
    const names =
      'Host Authorization Cookie Origin X-Client-Cert X-Auth-Token Fiware-Service Fiware-ServicePath Sekisho-Role Sekisho-Mac';
    for (const name of names.split(' ')) {
      const { status, json } = await exchange(
        url,
        get(`${name}: a`, ...Array(2500).fill('b:'), `${name.toUpperCase()}: a`),
      );
      assert.equal(status, 400, name);
      assert.match(json.detail, new RegExp(`${name} comes more than once`, 'i'));
    }
    assert.equal((await exchange(url, get('X-Client-Cert: a, b'))).status, 400);
  });

  it('is not refused for repeating a header that is a list', async () => {
    const lists = ['X-Forwarded-For: 192.0.2.1', 'X-Forwarded-For: 192.0.2.2', 'Accept: a/b', 'Accept: c/d'];
    assert.deepEqual((await exchange(url, get(...lists))).json, { served: true });
  });
});

describe("a party's ports", () => {
  const the = useWorld('all');

  it('each refuse a repeated identity header and malformed HTTP with a problem document', async () => {
    const parties = ['GB', 'london', 'platform'].map((name) => the.world.party(name));
    for (const url of parties.flatMap((party) => [party.url, party.console?.url ?? []].flat())) {
      for (const text of [get('Authorization: a', 'Authorization: b'), 'hello\r\n\r\n']) {
        const { type, json } = await exchange(url, text, anchorsOf(the.world));
        assert.deepEqual([type, json.code], ['application/problem+json', 'message-malformed'], url);
      }
    }
  });

  it("blame the caller for a range that a console's page does not have", async () => {
    const { code } = await callConsole(the.world, 'london', 'GET /', {}, { range: 'bytes=99999999-' });
    assert.equal(code, 'message-malformed');
  });
});

describe('the NGSIv2 endpoint', () => {
  let endpoint: NgsiEndpoint;
  before(async () => (endpoint = await NgsiEndpoint.open({ edit: (london) => (london.ngsi.keyHeader = 'Api-Key') })));
  after(() => endpoint.close());

  it("refuses a repeated key, malformed HTTP and plain HTTP in NGSI's own form", async () => {
    const { url, key, world } = endpoint;
    for (const [to, text, status, error] of [
      [url, get(`Api-Key: ${key}`, `api-key: ${key}`), 400, 'BadRequest'],
      [url, get(`A: ${'a'.repeat(17_000)}`), 431, 'RequestEntityTooLarge'],
      [url.replace('https', 'http'), get(), 400, 'BadRequest'],
    ] as const) {
      const { json, ...answer } = await exchange(to, text, anchorsOf(world));
      assert.deepEqual([answer, json.error], [{ status, type: 'application/json' }, error]);
      assert.match(json.description, /more than once|limit|only HTTPS/);
    }
  });
});
