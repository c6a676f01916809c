import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { all, refused } from '../support/checks.js';
import { CONSENTED_NOTES, HOUR, useWorld } from '../support/world.js';
import {
  type Ask,
  b64,
  contexts,
  deriveKeys,
  frame,
  hmac,
  open,
  type Page,
  PlainClient,
  queryDigest,
  seal,
  SUITES,
  unb64,
} from './plain-client.js';

const vectors = JSON.parse(readFileSync(new URL('../../docs/protocol-vectors.json', import.meta.url), 'utf8'));

describe('the protocol vectors, read by a client written from the document', () => {
  const { request, page, application, until } = vectors;

  it('give the same frame and query digest from the same texts', () => {
    assert.equal(frame(...vectors.frame.parts).toString('hex'), vectors.frame.hex);
    assert.equal(queryDigest(JSON.parse(request)), vectors.queryDigest);
  });

  it('leave no suite out, since they name the same four as the document', () => {
    assert.deepEqual(Object.keys(vectors.suites).sort(), Object.keys(SUITES).sort());
  });

  for (const [name, suite] of Object.entries(SUITES)) {
    it(`open, and give the same bytes from the same secret and salts, in ${name}`, () => {
      const given = vectors.suites[name];
      const { macKey, answerKey } = deriveKeys(suite, unb64(vectors.secret));
      const reseal = (member: string, key: Buffer, context: Buffer, plaintext: string) => {
        const sealed = unb64(given[member]);
        assert.equal(open(suite, key, context, sealed).toString(), plaintext);
        assert.throws(() => open(suite, key, frame('another context'), sealed), /unable to authenticate/);
        return b64(seal(suite, key, context, Buffer.from(plaintext), sealed.subarray(0, 32)));
      };
      const pageContext = contexts.page(application, JSON.parse(request), until);
      assert.deepEqual(given, {
        macKey: b64(macKey),
        answerKey: b64(answerKey),
        mac: b64(hmac(suite, macKey, request)),
        sealedAnswer: reseal('sealedAnswer', answerKey, contexts.answer(request), page),
        cachedPage: reseal('cachedPage', unb64(vectors.cacheKey), pageContext, page),
        binding: reseal('binding', answerKey, contexts.binding(request, unb64(given.cachedPage)), ''),
      });
    });
  }
});

const FEDERATIONS = [
  ['aes-256-gcm+hmac-sha256', 'ec'],
  ['aria-256-gcm+hmac-sha256', 'rsa'],
  ['camellia-256-ctr+hmac-sha256', 'ec'],
  ['sm4-ctr+hmac-sm3', 'ec'],
];

const kinds = (pages: Page[]) => pages.map(({ kind }) => kind);
const notes = (pages: Page[]) =>
  pages.flatMap(({ fields, rows }) => rows.map((row) => row[fields.findIndex(({ name }) => name === 'note')]));

for (const [suite, key] of FEDERATIONS) {
  describe(`a client written from the document, with an ${key.toUpperCase()} key in ${suite}`, () => {
    const holder = useWorld('all', {
      edit(federation) {
        federation.countries.GB.suite = suite;
        if (key === 'rsa') federation.applications.lab.key = key;
      },
    });
    let client: PlainClient;
    before(() => void (client = new PlainClient(holder.world.home('lab'), () => holder.world.now)));
    const steps = (ask: Partial<Ask>) => client.pages('london', 'GB', { dataId: 'steps', ...ask });

    it('finds the gateways and data IDs that its certificate allows', async () => {
      const { address, gateways } = await client.directory();
      assert.equal(address, '127.0.0.1');
      assert.deepEqual(gateways.map(({ name, country, dataIds }) => [name, country, ...dataIds.sort()]).sort(), [
        ['london', 'GB', 'rain', 'steps', 'weight'],
        ['tokyo', 'JP', 'rain'],
      ]);
    });

    it("gets a token in the country's suite, without the data ID that the policy denies", async () => {
      const token = await client.issueToken('london', 'GB', ['steps', 'weight']);
      assert.equal(client.key.asymmetricKeyType, key);
      assert.equal(token.suite, suite);
      assert.deepEqual(Object.keys(token.data), ['steps']);
      assert.equal(token.refused.weight.code, 'policy-denied');
      await refused(client.issueToken('london', 'GB', ['weight']), 'policy-denied');
    });

    it('reads the consented rows in pages for this request only, when it declines the cache', async () => {
      const pages = await all(steps({ cache: false, query: { pageSize: 3 } }));
      assert.deepEqual(notes(pages), CONSENTED_NOTES);
      assert.deepEqual(kinds(pages), Array(2).fill('for this request only'));
    });

    it('reads the consented rows in fresh pages, and from the cache when it asks again', async () => {
      for (const kind of ['fresh and cacheable', 'from the cache']) {
        const pages = await all(steps({ query: { pageSize: 1 } }));
        assert.deepEqual(notes(pages), CONSENTED_NOTES);
        assert.deepEqual(kinds(pages), Array(4).fill(kind));
      }
    });

    it('reads the default query from the cache at once, because Issue Token put it there', async () => {
      const pages = await all(steps({}));
      assert.deepEqual(notes(pages), CONSENTED_NOTES);
      assert.deepEqual(kinds(pages), ['from the cache']);
    });

    it('opens the pages of a query that sets every member, because its digest agrees', async () => {
      const query = { where: [' count >= 100 '], fields: ['note', 'count'], order: 'count', descending: true };
      const pages = await all(steps({ ownerAttributes: ['age>40'], query: { ...query, pageSize: 1 } }));
      assert.deepEqual(notes(pages), ['row-c1', 'row-c2']);
      assert.deepEqual(kinds(pages), Array(2).fill('fresh and cacheable'));
    });

    it('loses no row when its token expires between pages, because the cursor outlives it', async () => {
      const pages: Page[] = [];
      for await (const page of steps({ cache: false, query: { pageSize: 2 } })) {
        pages.push(page);
        holder.world.now += 3 * HOUR;
      }
      assert.deepEqual(notes(pages), CONSENTED_NOTES);
    });
  });
}
