import assert from 'node:assert/strict';
import { consentLevel } from '../../gateway/consent/holds.js';

describe('a stored answer, with no SQL to narrow it first,', () => {
  const YES = { decision: 1, countries: null, until: null, coarse: null };
  const NOW = 1000;
  for (const [name, answer, level] of [
    ['a Yes', YES, 'full'],
    ['no answer', undefined, 'none'],
    ['a No', { ...YES, decision: 0 }, 'none'],
    ['a Yes for this country among others', { ...YES, countries: 'GB JP' }, 'full'],
    ['a Yes for other countries', { ...YES, countries: 'GB US' }, 'none'],
    ['a Yes with a moment left', { ...YES, until: NOW + 1 }, 'full'],
    ['a Yes that ends now', { ...YES, until: NOW }, 'none'],
    ['"only coarsely"', { ...YES, coarse: 1 }, 'coarse'],
    ['"only coarsely", for another country', { ...YES, coarse: 1, countries: 'GB' }, 'none'],
  ] as const)
    it(`allows Japan ${level} where it is ${name}`, () => assert.equal(consentLevel(answer, 'JP', NOW), level));
});
