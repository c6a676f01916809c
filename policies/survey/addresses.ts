import { isIP } from 'node:net';

/** The first and last address of a range, and the two next to it. Whatever ranges can tell apart, their edges do too. */
export function addressesAround(range: string): string[] {
  const [address = '', prefix] = range.split('/');
  const { bits, partBits, radix, separator } = isIP(address) === 4 ? IPV4 : IPV6;
  const size = 1n << BigInt(bits - Number(prefix ?? bits));
  const value = partsOf(address).reduce((sum, part) => (sum << BigInt(partBits)) + BigInt(parseInt(part, radix)), 0n);
  const first = value - (value % size);
  const format = (number: bigint): string =>
    Array.from({ length: bits / partBits }, (_, index) =>
      BigInt.asUintN(partBits, number >> BigInt(bits - partBits * (index + 1))).toString(radix),
    ).join(separator);
  return [first, first + size - 1n, first - 1n, first + size]
    .filter((one) => one >= 0n && one < 1n << BigInt(bits))
    .map(format);
}

const IPV4 = { bits: 32, partBits: 8, radix: 10, separator: '.' };
const IPV6 = { bits: 128, partBits: 16, radix: 16, separator: ':' };

function partsOf(address: string): string[] {
  if (isIP(address) === 4) return address.split('.');
  // A URL spells it in hexadecimal throughout, with one "::" at most.
  const [head = [], tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
}
