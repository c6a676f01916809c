import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataRequestSchema, queryDigest } from '../../protocol/messages/get-data.js';
import { cachedPageContext, TokenKeys } from '../../protocol/messages/token-keys.js';
import { Suite, SUITE_NAMES } from '../../protocol/suites.js';
import { ROOT } from '../support/needs.js';

const vectors = JSON.parse(readFileSync(join(ROOT, 'docs/protocol-vectors.json'), 'utf8'));
const bytes = (text: string) => Buffer.from(text, 'base64url');

for (const name of SUITE_NAMES) {
  describe(`the suite ${name}`, () => {
    const suite = new Suite(name);
    const [key, context, plaintext] = [randomBytes(32), Buffer.from('context'), Buffer.from('a row of data')];

    it('opens what it sealed, and never seals the same way twice', () => {
      const sealed = suite.seal(key, context, plaintext);
      assert.deepEqual(suite.open(key, context, sealed), plaintext);
      assert.ok(!sealed.includes(plaintext));
      assert.notDeepEqual(suite.seal(key, context, plaintext).subarray(32), sealed.subarray(32));
    });

    it('opens nothing with a byte changed or cut off, another key or another context', () => {
      const sealed = suite.seal(key, context, plaintext);
      for (let at = 0; at < sealed.length; at++) {
        const changed = Buffer.from(sealed);
        changed[at] ^= 1;
        assert.equal(suite.open(key, context, changed), undefined);
        assert.equal(suite.open(key, context, sealed.subarray(0, at)), undefined);
      }
      assert.equal(suite.open(randomBytes(32), context, sealed), undefined);
      assert.equal(suite.open(key, Buffer.from('contexu'), sealed), undefined);
    });

    it('binds a cached page to one request, under one token', () => {
      const keys = new TokenKeys(suite, key);
      const binding = keys.bind(context, plaintext);
      assert.deepEqual(
        [
          keys.verifyBinding(context, plaintext, binding),
          keys.verifyBinding(Buffer.from('another request'), plaintext, binding),
          keys.verifyBinding(context, Buffer.from('another page'), binding),
          new TokenKeys(suite, randomBytes(32)).verifyBinding(context, plaintext, binding),
        ],
        [true, false, false, false],
      );
    });

    it('agrees with the published vectors', () => {
      const vector = vectors.suites[name];
      const keys = new TokenKeys(suite, bytes(vectors.secret));
      const request = Buffer.from(vectors.request);
      const selection = dataRequestSchema.parse(request);
      const pageContext = cachedPageContext(vectors.application, selection, vectors.until);
      assert.equal(queryDigest(selection), vectors.queryDigest);
      assert.equal(keys.mac(request), vector.mac);
      assert.equal(keys.openAnswer(request, bytes(vector.sealedAnswer))?.toString(), vectors.page);
      assert.equal(
        suite.open(bytes(vectors.cacheKey), pageContext, bytes(vector.cachedPage))?.toString(),
        vectors.page,
      );
      assert.ok(keys.verifyBinding(request, bytes(vector.cachedPage), vector.binding));
    });
  });
}
