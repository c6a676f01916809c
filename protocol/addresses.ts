import { BlockList, isIP } from 'node:net';
import { quote, SekishoError } from './errors.js';

/** IP addresses and CIDR ranges, IPv4 or IPv6. */
export class AddressRanges {
  readonly #list = new BlockList();
  /** A caller comes from the same address again and again, and the list is slow to ask. */
  #lastIncluded: string | undefined;

  constructor(ranges: readonly string[]) {
    for (const range of ranges) {
      const parsed = parseRange(range);
      if (!parsed) {
        throw new SekishoError('input-invalid', `${quote(range)} is not an IP address or a range like 192.0.2.0/24.`);
      }
      this.#list.addSubnet(...parsed);
    }
  }

  includes(address: string): boolean {
    if (address === this.#lastIncluded) return true;
    const version = isIP(address);
    if (version === 0 || !this.#list.check(address, version === 4 ? 'ipv4' : 'ipv6')) return false;
    this.#lastIncluded = address;
    return true;
  }
}

export function isAddressRange(range: string): boolean {
  return parseRange(range) !== undefined;
}

function parseRange(range: string): [string, number, 'ipv4' | 'ipv6'] | undefined {
  const [, address = '', prefix] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(range) ?? [];
  const version = isIP(address);
  const bits = version === 4 ? 32 : 128;
  if (version === 0 || Number(prefix) > bits) return undefined;
  return [address, prefix === undefined ? bits : Number(prefix), version === 4 ? 'ipv4' : 'ipv6'];
}
