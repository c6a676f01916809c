import assert from 'node:assert/strict';
import fc from 'fast-check';
import { uriBeside } from '../keys/pkcs11-uri.js';
import { refused } from './support/checks.js';
import { attempt, grown, TARGETS } from './support/fuzz-targets.js';
import { mutationsOf } from './support/mutations.js';

const SCALE = Number(process.env.SEKISHO_TEST_SCALE ?? 1);
const SEED = Number(process.env.SEKISHO_TEST_SEED ?? 20261223);

describe('parsers, on mutated input', function () {
  this.timeout(60_000 * Math.max(SCALE, 1));

  for (const target of TARGETS) {
    it(`give a sound value or a clear refusal for ${target.name}`, async () => {
      const seen = { values: 0, refusals: 0 };
      const accepts = async (input: string) => {
        const before = seen.values;
        for (const way of target.ways ?? [undefined]) {
          const value = await attempt(target, input, way);
          seen[value === undefined ? 'refusals' : 'values']++;
          if (value !== undefined) await target.check?.(value, input, way);
        }
        return seen.values > before;
      };
      for (const seed of target.seeds) assert.ok(await accepts(seed), `The seed ${JSON.stringify(seed)} was refused.`);

      seen.values = seen.refusals = 0;
      const property = fc.asyncProperty(mutationsOf(target.seeds, target.words), async (input) => {
        await accepts(input);
      });
      await fc.assert(property, { seed: SEED, numRuns: Math.ceil(250 * SCALE), includeErrorInReport: true });
      assert.ok(seen.values > 0 && seen.refusals > 0, JSON.stringify(seen));
    });
  }
});

describe('parsers, on input that once went wrong', () => {
  const named = (name: string) => TARGETS.find((target) => target.name === name)!;
  const read = (name: string, input: string) => named(name).parse(input, named(name).ways?.[0]);
  const changed = (name: string, from: string, to: string) => () => read(name, named(name).seeds[0].replace(from, to));

  // In quadratic time each of these would far outlast the test's timeout.
  it('refuse a cell that is a mebibyte of accents, or of words after a period', () => {
    for (const name of ['country cells', 'period cells', 'expiry cells', 'time cells', 'owner ids', 'word cells'])
      assert.throws(() => read(name, grown('a⟦\u0301\u0316⟧', 2 ** 20)), named(name).refusal!);
    assert.throws(() => read('expiry cells', grown('JP 1⟦ x⟧', 2 ** 20)), /The unit is unknown/);
  });

  it('refuse an NGSI value that could not be sent on as it was read', () => {
    const entity = (value: string) =>
      read('NGSI bodies', `{"id":"e","a":{"type":"TextUnrestricted","value":${value}}}`);
    assert.ok(entity(grown('⟦[⟧⟦]⟧', 200)));
    for (const size of [202, 200_000]) assert.throws(() => entity(grown('⟦[⟧⟦]⟧', size)), /100 levels deep/);
    assert.throws(() => entity('{"b":[-1e999]}'), /too large/);
  });

  it('refuse a pattern with huge repeats before compiling it, and keep those that fit', () => {
    // The compiler would object to the last bracket instead.
    for (const end of [')', '\\Q(\\E)', '[(])', ')(?i)'])
      assert.throws(() => read('NGSI patterns', `(${'a'.repeat(99)}${end}{1000}(`), /repeats written out/);
    for (const pattern of [`${'a'.repeat(400)}b{500}`, `[${'a'.repeat(400)}]{900}`, '(abcdefghijkl)\\x{1000}'])
      assert.ok(read('NGSI patterns', pattern));
  });

  it('refuse a certificate or a list whose date is no date, and an anchor whose key is no key', async () => {
    await refused(changed("certificates' claims", '\x0d26', '\x0d:6'), 'certificate-malformed', /dates/);
    await refused(
      changed('revocation lists that their CA has signed', '\x0d27', '\x0d:7'),
      'signature-invalid',
      /date/,
    );
    await refused(changed('anchors', '\x03\x42\x00\x04', '\x03\x42\x00\x09'), 'certificate-malformed', /self-signed/);
  });

  it("check a revocation list's signature before reading what is inside", async () => {
    await refused(
      changed('revocation lists', '\x02\x01\x01', '\x02\x7f\x01'),
      'signature-invalid',
      /signature is wrong/,
    );
  });

  it('open a group file that comes a byte at a time, and refuse a long piece that does', async () => {
    const { parse, seeds, worst } = named('group files');
    assert.deepEqual(await parse(seeds[0], 1), await parse(seeds[0], 65_536));
    await refused(() => parse(grown(worst[0], 2 ** 19), 1), 'answer-altered');
  });

  it('refuse a CoAP address whose port does not exist', async () => {
    await refused(() => read('CoAP addresses', 'coap://gateway.test:99999'), 'input-invalid', /coap:\/\/host:port/);
  });

  it("never name a key's successor as the key itself", async () => {
    await refused(changed('pkcs11 URIs', ';object', ';object=old;object'), 'input-invalid', /object twice/);
    assert.match(uriBeside('pkcs11:token=a:object=b;object=key'), /^pkcs11:token=a:object=b;object=key\.\w{8}$/);
  });
});
