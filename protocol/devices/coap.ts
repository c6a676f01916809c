import { quote, SekishoError } from '../errors.js';

export const COAP_PATH = 'readings';

export const COAP_URL = {
  type: 'string',
  pattern: '^coap://[^/?#@\\s]+/?$',
  description: 'an address of the form coap://host:port',
} as const;

export function coapAddress(url: string): { host: string; port: number } {
  const { hostname, port } = URL.canParse(url) ? new URL(url) : {};
  if (!hostname) throw new SekishoError('input-invalid', `${quote(url)} is not ${COAP_URL.description}.`);
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 5683) };
}

/** A Block1 option (RFC 7959, section 2.2). A block has 2^(exponent + 4) bytes. */
export interface Block {
  number: number;
  more: boolean;
  exponent: number;
}

export function writeBlock({ number, more, exponent }: Block): Buffer {
  return writeUint(number * 16 + (more ? 8 : 0) + exponent);
}

/** Undefined where it is malformed. */
export function readBlock(value: Buffer): Block | undefined {
  const bits = readUint(value);
  return value.length > 3 || bits % 8 === 7
    ? undefined
    : { number: bits >> 4, more: (bits & 8) !== 0, exponent: bits % 8 };
}

export function readUint(value: Buffer): number {
  return value.reduce((sum, byte) => sum * 256 + byte, 0);
}

/** In as few bytes as it takes, as options have it. */
export function writeUint(value: number): Buffer {
  return value === 0 ? Buffer.alloc(0) : Buffer.concat([writeUint(value >> 8), Buffer.of(value & 255)]);
}
