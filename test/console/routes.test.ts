import assert from 'node:assert/strict';
import readExcelFile from 'read-excel-file/node';
import { certifyOwnServer } from '../../privacy-ca/home.js';
import { SCOPES } from '../../protocol/console/access.js';
import { Schema } from '../../protocol/input/schema.js';
import { formatTime } from '../../protocol/time.js';
import { eventually, refused } from '../support/checks.js';
import { ok, sekisho } from '../support/command.js';
import { callConsole, consoleUrl, credential, signedIn } from '../support/console.js';
import { readFiles } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf, send } from '../support/wire.js';
import { workbook } from '../support/workbook.js';
import { HOUR, MINUTE, useWorld } from '../support/world.js';

const upload = (name: string, text: string) => ({ name, contents: Buffer.from(text).toString('base64') });
const [A, R, O] = ['admin', 'regulator', 'owner'];

/** Who may call each route, and a sound input. It is written apart from the routes' own definitions. */
const SHARED_ROUTES = {
  'GET /api/policy': [[A, 'policy']],
  'POST /api/policy/read': [[A, 'policy'], upload('cache.csv', 'Rule,steps\nr,1h\n')],
  'POST /api/policy/preview': [[A, 'policy'], { tables: [] }],
  'POST /api/policy': [[A, 'policy'], { tables: [], basedOn: 99 }, 'version-conflict'],
  'POST /api/policy/view': [[A, 'policy'], { application: 'lab', type: 'research', country: 'JP', dataId: 'steps' }],
  'GET /api/policy/history': [[A, 'policy']],
  'POST /api/policy/xacml/read': [[A, 'policy'], upload('policy.xml', '<Policy/>')],
  'POST /api/policy/xacml/try': [[A, 'policy'], { request: '{"Request": {}}' }],
  'POST /api/policy/rollback': [[A, 'policy'], { version: 1, basedOn: 1 }],
  'GET /api/gateways': [[A, R, 'reports']],
  'GET /api/matrix': [[A, R, 'reports'], { gateway: 'london' }],
  'GET /api/matrix/callers': [[A, R, 'reports'], { type: 'research', country: 'JP', dataId: 'steps' }],
  'GET /api/matrix/cell': [[A, R, 'reports'], { type: 'research', country: 'JP', dataId: 'steps' }],
  'GET /api/flows': [[A, R, 'reports']],
  'GET /api/log': [[A, R, 'reports']],
  'GET /api/log/state': [[A, R, 'reports']],
  'GET /api/report.xlsx': [[A, R, 'reports']],
};
const EXPECTED = {
  london: {
    ...SHARED_ROUTES,
    'GET /api/traffic': [[A, 'reports'], { days: 7 }],
    'GET /api/health': [[A, 'reports']],
    'GET /api/log/export': [[A, R, 'reports']],
    'POST /api/policy/sample': [[A], { application: 'lab', type: 'research', country: 'JP', dataId: 'steps' }],
    'GET /api/delegations': [[A, 'grants']],
    'GET /api/owner/attributes': [[O]],
    'POST /api/owner/attributes': [[O], { dataId: 'steps', name: 'note' }, 'input-invalid'],
    'POST /api/owner/proposals': [[O], { dataId: 'steps', id: 'none', accept: true }, 'input-invalid'],
    'POST /api/owner/code': [[O], {}, 'not-found'],
    'GET /api/owner/keys': [[O]],
    'POST /api/owner/keys/revoke': [[O], { id: 'none' }, 'input-invalid'],
    'POST /api/owner/passkeys/options': [[O], {}, 'not-found'],
    'POST /api/owner/passkeys': [[O], { response: {} }, 'not-found'],
    'GET /api/owner/devices': [[O, A, 'devices'], { owner: 'a' }],
    'POST /api/owner/devices/revoke': [[O, A, 'devices'], { owner: 'a', id: 'none' }, 'input-invalid'],
    'POST /api/owner/devices': [[O, A, 'devices'], { owner: 'a', type: 'none' }, 'input-invalid'],
    'GET /api/grants': [[A, 'grants']],
    'POST /api/grants/revoke': [[A, 'grants'], { grant: 'none' }, 'input-invalid'],
    'GET /api/owners': [[A, 'consent']],
    'POST /api/consent/import': [
      [A, 'consent'],
      { ...upload('l.csv', 'Owner,steps\nb,Yes\n'), type: 'research', dryRun: true },
    ],
    'GET /api/owner/consent': [[A, O, 'consent'], { owner: 'a' }],
    'POST /api/owner/consent': [[A, O, 'consent'], { owner: 'a', type: 'research', dataId: 'steps', yes: true }],
    'GET /api/owner/receipts': [[A, O, 'consent'], { owner: 'a' }],
    'GET /api/owner/recipients': [[A, O, 'owners'], { owner: 'a' }],
    'POST /api/owner/export': [[A, O, 'owners'], { owner: 'a' }],
    'POST /api/owner/erase': [[A, O, 'owners'], { owner: 'a', confirm: 'not the id' }, 'input-invalid'],
  },
  GB: {
    ...SHARED_ROUTES,
    'GET /api/requests': [[A, 'certificates']],
    'POST /api/requests/approve': [[A, 'certificates'], { id: 'none' }, 'not-found'],
    'POST /api/requests/reject': [[A, 'certificates'], { id: 'none', reason: 'r' }, 'not-found'],
    'GET /api/certificates': [[A, 'certificates']],
    'GET /api/ca/log': [[A, R, 'reports']],
    'POST /api/certificates/revoke': [
      [A, 'certificates'],
      { name: 'none', role: 'gateway', reason: 'superseded' },
      'input-invalid',
    ],
  },
};

onEachStore("a console's routes", () => {
  const the = useWorld('all');
  const call = (party: string, route: string, input = {}, headers = {}) =>
    callConsole(the.world, party, route, input, headers);
  const as = (role: string, party = 'london') => signedIn(the.world, party, role);
  const bearer = async (party: string, name: string, scopes: string[]) => ({
    authorization: `Bearer ${await credential(the.world, party, 'token', `token:${name}`, scopes)}`,
  });
  const routesOf = (party: string) =>
    Object.entries<any>(EXPECTED[party]).map(([route, [who, input = {}, code]]) => ({ route, who, input, code }));
  before(() => the.world.query('steps'));

  for (const party of ['london', 'GB']) {
    it(`of ${party} answer just the roles and scopes that they should, as its OpenAPI says, and nobody else`, async () => {
      const { paths } = (await call(party, 'GET /api/openapi.json')).json;
      const documented = Object.entries<any>(paths).flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
      );
      assert.deepEqual(
        documented.filter((route) => !/session|openapi/.test(route)).sort(),
        Object.keys(EXPECTED[party]).sort(),
      );

      const callers = {
        [A]: await as(A, party),
        [R]: await as(R, party),
        ...(party === 'london' && { [O]: await as('owner:a') }),
      };
      for (const scope of Object.keys(SCOPES)) callers[scope] = await bearer(party, scope, [scope]);
      const origin = consoleUrl(the.world, party);
      const foreign = { ...(await as(A, 'tokyo')), origin };
      const strangers = [
        { origin },
        { authorization: 'Bearer sekisho_guess' },
        foreign,
        { origin, cookie: callers[A].cookie.replace(/=.*/, '=guess') },
      ];

      for (const { route, who, input, code } of routesOf(party)) {
        const [method, path] = route.split(' ');
        const schema = paths[path][method.toLowerCase()].responses[200].content['application/json']?.schema;
        for (const headers of strangers)
          assert.equal((await call(party, route, input, headers)).code, 'not-signed-in', route);
        for (const [name, headers] of Object.entries(callers)) {
          const answer = await call(party, route, input, headers);
          assert.equal(answer.code, who.includes(name) ? code : 'not-permitted', `${route} as ${name}: ${answer.body}`);
          if (!answer.code && schema)
            new Schema(route, JSON.parse(JSON.stringify(schema).replaceAll('date-time', 'time'))).check(answer.json);
        }
      }
    });

    it(`of ${party} refuse another site's request, although the browser adds the cookie`, async () => {
      const { cookie, origin } = await as(A, party);
      const open = ['POST /api/session', 'POST /api/session/end'].map((route) => ({ route, input: {} }));
      for (const { route, input } of [...routesOf(party), ...open]) {
        const attempts = [
          { origin: 'https://elsewhere.example' },
          { origin: origin.replace(/\d+$/, '1') },
          { 'sec-fetch-site': 'same-site' },
          ...(route.startsWith('POST') ? [{}] : []),
        ];
        for (const headers of attempts)
          assert.equal((await call(party, route, input, { cookie, ...headers })).code, 'cross-site', route);
      }
    });

    it(`of ${party} change nothing for a regulator, and show no personal row or id`, async () => {
      const headers = { ...(await as(R, party)), 'sekisho-role': R };
      const tables =
        party === 'GB'
          ? ['requests', 'policy_versions', 'credentials']
          : ['consent', 'consent_records', 'grants', 'policy_versions', 'erased', 'audit', 'credentials'];
      // As it stops, the platform reports the cache hits of earlier tests, which could else reach the log meanwhile.
      await the.world.restart('platform');
      const state = () => tables.map((table) => the.world.sql(party, `select * from ${table} order by 1, 2`));
      const before = state();
      for (const { route, input } of routesOf(party)) {
        const { body } = await call(party, route, input, headers);
        if (!route.endsWith('xlsx')) assert.doesNotMatch(body.toString(), /row-[a-e]\d|"[a-e]"/, route);
        assert.equal((await call(party, route, input, { ...headers, 'sekisho-role': A })).code, 'not-permitted');
      }
      assert.deepEqual(state(), before);
    });
  }

  it('let an owner reach no other owner, nor invent something to decide', async () => {
    const headers = await as('owner:c');
    const own = routesOf('london').filter(({ who, input }) => who.includes(O) && 'owner' in input);
    assert.equal(own.length, 9);
    for (const { route, input } of own)
      assert.equal(
        (await call('london', route, { ...input, ...('confirm' in input && { confirm: 'a' }) }, headers)).code,
        'not-permitted',
        route,
      );
    assert.equal((await call('london', 'POST /api/owner/export', {}, headers)).json.owner, 'c');
    assert.equal(
      (await call('london', 'POST /api/owner/consent', { type: 'invented', dataId: 'steps', yes: true }, headers)).code,
      'input-invalid',
    );
  });

  it("let an operator's program record consent with a token, until that is revoked", async () => {
    const home = ['--home', the.world.home('london')];
    const headers = {
      authorization: `Bearer ${(await ok('api-token', 'create', 'clinic-app', '--scope', 'consent', ...home)).stdout.trim()}`,
    };
    const decide = (yes: boolean) =>
      call(
        'london',
        'POST /api/owner/consent',
        { owner: 'b', type: 'research', dataId: 'steps', yes, method: 'app' },
        headers,
      );
    assert.deepEqual(
      Object.entries((await decide(true)).json).filter(([key]) => /state|method/.test(key)),
      [
        ['state', 'given'],
        ['method', 'app'],
      ],
    );
    assert.ok((await the.world.query('steps', { cache: false })).notes.includes('row-b1'));
    assert.equal(the.world.entries().findLast(({ kind }) => kind === 'consent').by, 'token clinic-app');
    await decide(false);
    await ok('api-token', 'revoke', 'clinic-app', ...home);
    assert.equal((await decide(true)).code, 'not-signed-in');
  });

  it('refuse a withdrawal under a misspelt type, and a workbook with a sheet that would be passed over', async () => {
    const headers = await as(A);
    const misspelt = await call(
      'london',
      'POST /api/owner/consent',
      { owner: 'a', type: 'reserch', dataId: 'steps', yes: false },
      headers,
    );
    assert.match(misspelt.json.detail, /Did you mean "research"/);
    const rows = [
      ['Rule', 'steps'],
      ['r', '0'],
    ];
    const contents = workbook({ cache: rows, 'Expiry 2027': rows }).toString('base64');
    assert.match(
      (await call('london', 'POST /api/policy/read', { name: 'all.xlsx', contents }, headers)).json.detail,
      /"Expiry 2027" is no table's/,
    );
  });

  it('take a link once, even at the same moment, and never as a session or a token', async () => {
    const url = (await ok('login', '--as', 'owner:a', '--home', the.world.home('london'))).stdout.trim();
    const [origin, link] = url.split('/#/link/');
    const { cookie } = await as('owner:a');
    assert.equal(
      (await call('london', 'GET /api/owner/receipts', {}, { cookie: cookie.replace(/=.*/, `=${link}`) })).code,
      'not-signed-in',
    );
    assert.equal(
      (await call('london', 'GET /api/owner/receipts', {}, { authorization: `Bearer ${link}` })).code,
      'not-signed-in',
    );
    const answers = await Promise.all([1, 2, 3].map(() => call('london', 'POST /api/session', { link }, { origin })));
    assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 401, 401]);
    assert.match(
      answers.find(({ status }) => status === 200).headers['set-cookie'][0],
      /^__Host-.*; HttpOnly; SameSite=Strict; Secure$/,
    );
    assert.ok(
      ![...readFiles(the.world.home('london')).values(), JSON.stringify(the.world.logs)].some((held) =>
        held.includes(link),
      ),
    );
    assert.equal((await sekisho('login', '--as', 'owner:a', '--home', the.world.home('GB'))).code, 2);
  });

  it('end a session at sign-out, by command and after eight hours, and a link after fifteen minutes', async () => {
    const works = async (headers) => (await call('london', 'GET /api/gateways', {}, headers)).status === 200;
    const [out, ended, old] = [await as(A), await as(R), await as(A)];
    await call('london', 'POST /api/session/end', {}, out);
    await ok('logout', '--as', R, '--home', the.world.home('london'));
    assert.deepEqual([await works(out), await works(ended), await works(old)], [false, false, true]);
    const link = await credential(the.world, 'london', 'link', A);
    the.world.now += 15 * MINUTE;
    assert.equal((await call('london', 'POST /api/session', { link }, { origin: old.origin })).code, 'not-signed-in');
    the.world.now += 8 * HOUR;
    assert.equal(await works(old), false);
  });

  it('page and search long lists on the server', async () => {
    const headers = await as(A);
    const list = ['Owner,steps', ...Array.from({ length: 120 }, (_, n) => `p${String(n).padStart(3, '0')},Yes`)].join(
      '\n',
    );
    await call(
      'london',
      'POST /api/consent/import',
      { ...upload('l.csv', list), type: 'research', dryRun: false },
      headers,
    );
    for (let n = 0; n < 55; n++) await holderOf(the.world, 'rival');
    const pages = async (route: string, input, cursor: string) => {
      const sizes = [];
      for (let next = undefined; next !== null;) {
        const { json } = await call(
          'london',
          route,
          { ...input, ...(next !== undefined && { [cursor]: next }) },
          headers,
        );
        sizes.push(json.items.length);
        next = json.next;
      }
      return sizes;
    };
    assert.deepEqual(await pages('GET /api/owners', { search: 'p' }, 'after'), [50, 50, 20]);
    assert.deepEqual(await pages('GET /api/grants', { search: 'RIVAL' }, 'offset'), [50, 5]);
    assert.deepEqual(await pages('GET /api/log', { search: 'rival', kind: 'token' }, 'before'), [50, 5]);
    assert.deepEqual(await pages('GET /api/log', { search: 'r_v%', kind: 'token' }, 'before'), [0]);
    assert.deepEqual(
      await pages('GET /api/log', { kind: 'token', to: formatTime(the.world.now - HOUR) }, 'before'),
      [1],
    );
  });

  it("give a CA's regulator its gateways' flows, name one that is down, and catch an entry that was altered", async () => {
    const { world } = the;
    await world.query('rain');
    const headers = await as(R, 'JP');
    const get = async (route: string, input = {}) => (await call('JP', `GET /api/${route}`, input, headers)).json;
    const figures = { delivered: 2, fromCache: 0, prefetched: 0, aggregated: 0, owners: 0, prefetchedOwners: 0 };
    assert.deepEqual(await get('flows'), {
      flows: [
        { gateway: 'tokyo', from: 'JP', to: 'JP', dataId: 'rain', applications: 1, pages: 1, rows: 2, ...figures },
      ],
      missing: [],
    });
    const sheets = await readExcelFile((await call('JP', 'GET /api/report.xlsx', {}, headers)).body);
    assert.deepEqual(sheets.find(({ sheet }) => sheet === 'Flows')!.data[1].slice(0, 8), [
      'tokyo',
      'JP',
      'JP',
      'rain',
      1,
      1,
      2,
      2,
    ]);
    assert.equal((await get('matrix', { gateway: 'london' })).code, 'gateway-unknown');

    const check = async () => (await get('log', { kind: 'disclosure' })).items[0].check;
    await eventually(async () => assert.equal(await check(), 'proved'));
    world.sql('tokyo', `update audit set entry = replace(entry, '"rows":2', '"rows":0')`);
    assert.equal(await check(), 'failed');
    assert.equal((await get('log/state'))[0].state, 'verified');
    await world.stop('tokyo');
    assert.deepEqual(
      [(await get('flows')).missing[0].gateway, (await get('log/state'))[0].state],
      ['tokyo', 'unreachable'],
    );
  });

  it("answer a regulator's inquiries at the gateway's own port to its own CA alone", async () => {
    const ask = async (credentials) =>
      (await send(the.world, 'london', '/v1/oversight/flows', { as: credentials, body: '{}' })).code;
    const serverOf = (country: string) =>
      the.world.atCa(country, certifyOwnServer).then(({ credentials }) => credentials);
    assert.deepEqual(
      [
        await ask(await serverOf('GB')),
        await ask(await serverOf('JP')),
        await ask('platform'),
        await ask('lab'),
        await ask(undefined),
      ],
      [
        undefined,
        'certificate-wrong-party',
        'certificate-wrong-party',
        'certificate-wrong-party',
        'certificate-missing',
      ],
    );
  });

  it('are served over plain HTTP on loopback only', async () => {
    const { world } = the;
    await world.stop('US');
    world.configure('US', { console: { url: 'http://ca.example:8080' } });
    await refused(world.start('US'), 'input-invalid', /console\.url" must be an address of the form https/);
    world.configure('US', { console: { url: 'http://127.0.0.1:8080', listen: { host: '0.0.0.0', port: 8080 } } });
    await refused(world.start('US'), 'input-invalid', /only on loopback/);
  });
});
