import { generate, parse, type ParsedPacket } from 'coap-packet';

// Which messages RFC 7252 has a server reject. The numbers in the comments are its sections.

/** The critical options that are understood, with the least and the most bytes of a value (5.10; RFC 7959, 2.1). */
const LENGTHS = new Map([
  ['Uri-Host', [1, 255]],
  ['Uri-Port', [0, 2]],
  ['Uri-Path', [0, 255]],
  ['Accept', [0, 2]],
  ['Block2', [0, 3]],
  ['Block1', [0, 3]],
  ['Proxy-Uri', [1, 1034]],
  ['Proxy-Scheme', [1, 255]],
] as [string, [number, number]][]);

/** The other critical options that the codec has a name for. It gives the rest by number, and odd ones are critical. */
const NOT_UNDERSTOOD = [
  'If-Match',
  'If-None-Match',
  'OSCORE',
  'Uri-Query',
  'Q-Block1',
  'Q-Block2',
  'OCF-Accept-Content-Format-Version',
  'OCF-Content-Format-Version',
];

/** Whether a datagram is a confirmable message of version 1. Only such a one is told that it is rejected (3, 4.2, 4.3). */
export function isConfirmable(datagram: Buffer): boolean {
  return datagram.length >= 4 && datagram[0]! >> 4 === 0b0100;
}

/** Undefined for anything but a well-formed request. */
export function parseRequest(datagram: Buffer): ParsedPacket | undefined {
  try {
    const packet = parse(datagram);
    const { code, ack, reset, token } = packet;
    if (ack || reset || code === '0.00' || !code.startsWith('0.') || token.length > 8) return undefined;
    // The codec overlooks a token or an option that is cut short, and a marker with no payload (3). A message has
    // only one encoding, so any of those comes out differently when it is written again.
    return generate({ ...packet }, datagram.length).equals(datagram) ? packet : undefined;
  } catch {
    return undefined;
  }
}

export function isForProxy({ options }: ParsedPacket): boolean {
  return options.some(({ name }) => name === 'Proxy-Uri' || name === 'Proxy-Scheme');
}

/** The first critical option that is unknown (5.4.1), of a wrong length (5.4.3), or one too many (5.4.5). */
export function badOptionOf(packet: ParsedPacket): string | undefined {
  const forProxy = isForProxy(packet);
  const bad = packet.options.find(({ name, value }, index, options) => {
    const lengths = LENGTHS.get(String(name));
    // The other options of a proxy's request are meant for the server behind it.
    if (forProxy && !String(name).startsWith('Proxy-')) return false;
    if (!lengths) return NOT_UNDERSTOOD.includes(String(name)) || Number(name) % 2 === 1;
    const repeated = name !== 'Uri-Path' && options[index - 1]?.name === name;
    return repeated || value.length < lengths[0] || value.length > lengths[1];
  });
  return bad && String(bad.name);
}
