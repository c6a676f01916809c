import { BlockList, isIP } from 'node:net';
import { quote, SekishoError } from './errors.js';

type Range = [address: string, bits: number, family: 'ipv4' | 'ipv6'];

/** IP addresses and CIDR ranges, IPv4 or IPv6. */
export class AddressRanges {
  readonly #list = new BlockList();
  readonly #ranges: Range[] = [];
  /** A caller comes from the same address again and again, and the list is slow to ask. */
  #lastIncluded: string | undefined;

  constructor(ranges: readonly string[]) {
    for (const range of ranges) {
      const parsed = parseRange(range);
      if (!parsed) {
        throw new SekishoError('input-invalid', `${quote(range)} is not an IP address or a range like 192.0.2.0/24.`);
      }
      this.#list.addSubnet(...parsed);
      this.#ranges.push(parsed);
    }
  }

  /** Whether all of these addresses and ranges lie within (true), or none does (false). Undefined where only some do. */
  covers(ranges: readonly string[]): boolean | undefined {
    if (ranges.length === 1 && isIP(ranges[0]!) !== 0) return this.includes(ranges[0]!);
    const others = ranges.map((range) => parseRange(range)!);
    const within = ([address, bits, family]: Range, outer: Range): boolean => {
      const list = new BlockList();
      list.addSubnet(...outer);
      return family === outer[2] && bits >= outer[1] && list.check(address, family);
    };
    if (others.length === 0) return undefined;
    if (others.every((other) => this.#ranges.some((own) => within(other, own)))) return true;
    return others.some((other) => this.#ranges.some((own) => within(other, own) || within(own, other)))
      ? undefined
      : false;
  }

  includes(address: string): boolean {
    if (this.#ranges.length === 0) return false;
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

function parseRange(range: string): Range | undefined {
  const [, address = '', prefix] = /^([\da-f.:]+)(?:\/(\d{1,3}))?$/i.exec(range) ?? [];
  const version = isIP(address);
  const bits = version === 4 ? 32 : 128;
  if (version === 0 || Number(prefix) > bits) return undefined;
  return [address, prefix === undefined ? bits : Number(prefix), version === 4 ? 'ipv4' : 'ipv6'];
}
