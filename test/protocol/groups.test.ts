import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { decapsulate, encapsulate, memberKeyOf, publicKeyOf } from '../../pairings/fame.js';
import { formatGroupPolicy, parseGroupPolicy } from '../../protocol/groups/policy.js';
import { refused } from '../support/checks.js';

const NAMES = ['a', 'b', 'c', 'd', '警察'];
const seed = randomBytes(32);

/** A policy as text, with its meaning as a plain function. */
const { node: written } = fc.letrec<any>((tie) => ({
  node: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...NAMES).map((name) => ({ text: name, holds: (held) => held.includes(name) })),
    ...[2, 3].map((count) =>
      fc
        .tuple(
          fc.array(tie('node'), { minLength: count, maxLength: count }),
          fc.integer({ min: 1, max: count }),
          fc.boolean(),
        )
        .map(([parts, least, spelt]: any) => {
          const texts = parts.map(({ text }) => text);
          const word = least === 1 ? ' or ' : least === count ? ' AND ' : undefined;
          return {
            text: word && spelt ? `(${texts.join(word)})` : `${least} of (${texts.join(', ')})`,
            holds: (held) => parts.filter(({ holds }) => holds(held)).length >= least,
          };
        }),
    ),
  ),
}));

describe('attribute-based encryption', () => {
  const publicKey = publicKeyOf(seed);
  const opens = (key, policy, { capsule, secret }) =>
    Buffer.from(secret).equals(decapsulate(key, policy, capsule) ?? Buffer.alloc(0));

  it('opens exactly where the policy is met, over random policies and attributes', () => {
    const sets = [[], NAMES, ...fc.sample(fc.subarray(NAMES, { minLength: 1, maxLength: 4 }), { seed: 7, numRuns: 6 })];
    const keys = sets.map((held) => memberKeyOf(seed, held));
    const seen = { true: 0, false: 0 };
    const fitting = written.filter(({ text }) =>
      NAMES.every((name) => text.split(/[ (),]/).filter((word) => word === name).length <= 4),
    );
    const property = fc.property(fitting, ({ text, holds }: any) => {
      const policy = parseGroupPolicy(text);
      assert.deepEqual(parseGroupPolicy(formatGroupPolicy(policy)), policy);
      const locked = encapsulate(publicKey, policy);
      for (const [index, held] of sets.entries()) {
        assert.equal(opens(keys[index], policy, locked), holds(held), `${text} with ${held}`);
        seen[holds(held)]++;
      }
    });
    fc.assert(property, { seed: 20261223, numRuns: 40 });
    assert.ok(seen.true > 60 && seen.false > 60, JSON.stringify(seen));
  });

  it('does not open to two keys that each fall short, however their parts are mixed', () => {
    const policy = parseGroupPolicy('a and b');
    const locked = encapsulate(publicKey, policy);
    const [first, second] = [memberKeyOf(seed, ['a']), memberKeyOf(seed, ['b'])];
    for (const { base } of [first, second])
      for (const { root } of [first, second]) {
        const pooled = { base, root, parts: { ...first.parts, ...second.parts } };
        assert.ok(decapsulate(pooled, policy, locked.capsule));
        assert.equal(opens(pooled, policy, locked), false);
      }
    assert.equal(opens(memberKeyOf(seed, ['a', 'b']), policy, locked), true);
  });

  it('does not open to a key that is relabelled, to a policy that is weakened, or to another authority', () => {
    const policy = parseGroupPolicy('2 of (a, b, c)');
    const locked = encapsulate(publicKey, policy);
    const key = memberKeyOf(seed, ['a', 'd']);
    assert.equal(opens({ ...key, parts: { ...key.parts, 'b 0': key.parts['d 0'] } }, policy, locked), false);
    assert.equal(opens(key, parseGroupPolicy('a or b or c'), locked), false);
    assert.equal(opens(memberKeyOf(randomBytes(32), ['a', 'b']), policy, locked), false);
  });

  it('reads "and" before "or", and says what a malformed policy lacks', async () => {
    assert.deepEqual(parseGroupPolicy('Ａ or b and c'), { least: 1, of: ['a', { least: 2, of: ['b', 'c'] }] });
    const faults = {
      '': /needs an attribute at its end/,
      'a b': /needs "and" or "or" before "b"/,
      '(a or b': /needs "\)"/,
      'a and or b': /needs an attribute before "or"/,
      '3 of (a, b)': /asks for 3 of 2/,
      '0 of (a)': /asks for 0 of 1/,
      'not a': /"not" is no attribute/,
      '@epoch:1': /is no attribute/,
      'a or a or a or a or a': /4 times at most/,
      ['('.repeat(500)]: /levels of brackets/,
    };
    for (const [text, wording] of Object.entries(faults))
      await refused(() => parseGroupPolicy(text), 'input-invalid', wording);
  });
});
