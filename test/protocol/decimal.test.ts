import assert from 'node:assert/strict';
import fc from 'fast-check';
import { compareOfType } from '../../protocol/conditions.js';
import { floorDecimal, formatDecimal, parseDecimal } from '../../protocol/decimal.js';

describe('a decimal', () => {
  const units = fc.oneof(fc.bigInt(-200n, 200n), fc.bigInt(-(10n ** 50n), 10n ** 50n));
  const decimal = fc.record({ units, places: fc.nat(25) });
  const stored = ({ units, places }) => parseDecimal(`${units}e-${places}`)!;
  const scaled = ({ units, places }) => units * 10n ** BigInt(25 - places);

  it('is stored as a text that sorts as the number does (seed 3)', () => {
    const holds = (a, b) => compareOfType('decimal', stored(a), stored(b)) === Math.sign(Number(scaled(a) - scaled(b)));
    fc.assert(fc.property(decimal, decimal, holds), { seed: 3, numRuns: 2000 });
  });

  it('comes back with its digits and places (seed 4)', () => {
    const holds = (one) => {
      const [whole, fraction = ''] = formatDecimal(stored(one)).split('.');
      return BigInt(whole + fraction) === one.units && fraction.length === one.places;
    };
    fc.assert(fc.property(decimal, holds), { seed: 4, numRuns: 1000 });
  });

  it('is read in every standard spelling, and goes down to its step', () => {
    const texts = ['+007.50', '.5', '5.', '-0.0', '1.5E3', '1.50e1'];
    assert.deepEqual(
      texts.map((text) => formatDecimal(parseDecimal(text)!)),
      ['7.50', '0.5', '5', '0.0', '1500', '15.0'],
    );
    assert.deepEqual(['', '.', '-', '1,5', 'NaN', '1e999999'].map(parseDecimal), Array(6).fill(undefined));
    assert.deepEqual(
      ['0.3', '-0.01', '19.99'].map((text) => formatDecimal(floorDecimal(parseDecimal(text)!, 0.1))),
      ['0.3', '-0.1', '19.9'],
    );
  });
});
