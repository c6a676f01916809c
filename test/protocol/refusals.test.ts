import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type Server } from 'node:https';
import { pino } from 'pino';
import { readIdentity } from '../../home/identity.js';
import { detailsOf, SekishoError } from '../../protocol/errors.js';
import { encryptTo } from '../../protocol/messages/encrypt.js';
import { signedToken } from '../../protocol/messages/issue-token.js';
import { fromProblem, toProblem } from '../../protocol/transport/problem.js';
import { createHandler } from '../../runtime/https/routes.js';
import { refused } from '../support/checks.js';
import { meddle } from '../support/meddler.js';
import { credentialsOf, send, signedTokenRequest } from '../support/wire.js';
import { useWorld } from '../support/world.js';

const DETAILS = { rule: 'ten a day', dataId: 'rain', retryAt: '2027-01-31T09:30:00.250Z' };
const quota = new SekishoError('quota-exceeded', 'None is left.', DETAILS);

describe('a problem document', () => {
  const read = (problem: object) => fromProblem('london', 429, Buffer.from(JSON.stringify(problem)));

  it("carries a refusal's rule, data ID and retry time there and back", () => {
    assert.deepEqual(detailsOf(read(toProblem(quota))), DETAILS);
  });

  it('has no such members where the error has none', () => {
    const problem = toProblem(new SekishoError('replay', 'Again.'));
    assert.deepEqual(Object.keys(problem), ['type', 'title', 'status', 'code', 'detail']);
    assert.ok(!('rule' in read(problem)));
  });

  const malformed = {
    rule: ['', 'r'.repeat(1001), 7, null, ['a']],
    dataId: ['', '../rain', 'd'.repeat(65), {}],
    retryAt: ['soon', '2027-02-30T00:00:00Z', '2027-01-31T09:30:00Z\r\nx: y', 1e12],
  };
  for (const [name, values] of Object.entries(malformed))
    it(`loses a malformed ${name}, and keeps the rest`, () => {
      for (const value of values) {
        const error = read({ ...toProblem(quota), [name]: value });
        assert.deepEqual([error.code, detailsOf(error)], [quota.code, detailsOf({ ...DETAILS, [name]: undefined })]);
      }
    });
});

describe("a gateway's refusal", () => {
  const the = useWorld('all');
  let thrown: SekishoError;
  let standIn: Server;
  before(async () => {
    await the.world.stop('london');
    const handler = createHandler(pino({ enabled: false }), (routes) => routes.use(() => Promise.reject(thrown)));
    standIn = createServer(credentialsOf(the.world.home('london')), handler);
    const { hostname, port } = new URL(the.world.party('london').url!);
    await once(standIn.listen(Number(port), hostname), 'listening');
  });
  beforeEach(() => (thrown = quota));
  afterEach(() => standIn.closeAllConnections());
  after(() => standIn.close());
  const relayed = () =>
    send(the.world, 'platform', '/v1/gateways/london/token', { as: 'lab', body: signedTokenRequest(the.world) });

  it('keeps its fields through the platform, with Retry-After no earlier than its retry time', async () => {
    const { status, json, headers } = await relayed();
    assert.deepEqual([status, detailsOf(json)], [429, DETAILS]);
    assert.equal(headers['retry-after'], 'Sun, 31 Jan 2027 09:30:01 GMT');
  });

  it('has no Retry-After where it has no retry time', async () => {
    thrown = new SekishoError('quota-exceeded', 'The page is larger than the quota.');
    const { json, headers } = await relayed();
    assert.deepEqual([json.code, json.retryAt, headers['retry-after']], ['quota-exceeded', undefined, undefined]);
  });

  for (const code of ['too-many-requests', 'overloaded'] as const)
    it(`has a retry time a second ahead for ${code}`, async () => {
      thrown = new SekishoError(code, 'Slow down.');
      const began = Date.now();
      const { json, headers } = await relayed();
      const answeredAt = Date.parse(json.retryAt) - 1000;
      assert.ok(began <= answeredAt && answeredAt <= Date.now(), json.retryAt);
      assert.equal(headers['retry-after'], '1');
    });

  it("keeps its fields in the client's error where no gateway answers", async () => {
    const error = await refused(the.world.query('rain', { from: 'london' }), 'quota-exceeded');
    assert.deepEqual(detailsOf(error), DETAILS);
  });

  it("keeps its fields in a partial result's sources", async () => {
    const { sources } = await refused(the.world.query('rain'), 'partial-result');
    assert.deepEqual(detailsOf(sources.find(({ gateway }) => gateway === 'london').error), DETAILS);
  });

  it("keeps its fields in an analysis's sources", async () => {
    const { sources } = await the.world.client().stats('rain', { field: 'mm', allowPartial: true });
    assert.deepEqual(detailsOf(sources.find(({ gateway }) => gateway === 'london')!), DETAILS);
  });
});

describe('a token that lacks a data ID', () => {
  const the = useWorld('all');
  let meddler: Awaited<ReturnType<typeof meddle>>;
  beforeEach(async () => (meddler = await meddle(the.world)));
  afterEach(() => meddler.stop());

  /** The errors that the client reports where london's token has this entry in `refused`. */
  const errorsFor = async (weight: object) => {
    const [lab, london] = ['lab', 'london'].map((name) => readIdentity(the.world.home(name)));
    meddler.change = async (path, answer) => {
      if (!path.endsWith('/london/token')) return answer;
      const claims = signedToken.verify(await lab.key.decrypt(answer.json.token), london.certificate.publicKey);
      const signed = signedToken.sign({ ...claims, refused: { weight } } as any, london.key, london.certificate);
      const token = await encryptTo(lab.certificate.publicKey, signed);
      return { ...answer, body: JSON.stringify({ ...answer.json, token }) };
    };
    const reports = await the.world.client().requestTokens();
    return reports.find(({ gateway }) => gateway === 'london')!.errors.map((one) => [one.code, detailsOf(one)]);
  };

  it('gives the rule and the retry time with the error', async () => {
    const details = { ...DETAILS, dataId: 'weight' };
    const errors = await errorsFor({ code: 'quota-exceeded', detail: 'None is left.', ...details });
    assert.deepEqual(errors, [['quota-exceeded', details]]);
  });

  it('names the data ID even where the gateway does not, and is accepted with members that are not known', async () => {
    const errors = await errorsFor({ code: 'policy-denied', detail: 'No.', later: true });
    assert.deepEqual(errors, [['policy-denied', { dataId: 'weight' }]]);
  });
});
