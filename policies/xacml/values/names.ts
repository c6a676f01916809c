import { isIPv4, isIPv6 } from 'node:net';
import { fold } from '../../../protocol/names.js';

const LONGEST = 4096;
const LABEL = '[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?';
const PORTS = String.raw`(?::(\d{1,5}|-\d{1,5}|\d{1,5}-\d{0,5})?)?`;
const MAILBOX = new RegExp(
  String.raw`^("(?:[^"\\]|\\.)*"|[\w.!#$%&'*+/=?^\x60{|}~-]+)@((?:${LABEL}\.)*${LABEL}|\[[\w.:]+\])$`,
  'i',
);
const HOST = new RegExp(String.raw`^(?:\*\.)?(?:${LABEL}\.)*(?=[a-z])${LABEL}\.?${PORTS}$`, 'i');
const VERSION_4 = new RegExp(String.raw`^([\d.]+)(?:/([\d.]+))?${PORTS}$`);
const VERSION_6 = new RegExp(String.raw`^\[([\da-f:.]+)\](?:/\[([\da-f:.]+)\])?${PORTS}$`, 'i');

/** A name as it was written, and the parts by which it is compared. */
export interface WrittenName {
  text: string;
  parts: string[];
}

/** The local part, and the domain in lower case. */
export function parseMailbox(text: string): WrittenName | undefined {
  const [, local, domain] = (text.length <= LONGEST && MAILBOX.exec(text)) || [];
  return local === undefined ? undefined : { text, parts: [local, domain!.toLowerCase()] };
}

export function isDnsName(text: string): boolean {
  const match = text.length <= LONGEST && HOST.exec(text);
  return !!match && arePorts(match[1]);
}

export function isIpAddress(text: string): boolean {
  const [form, isAddress] = text.startsWith('[') ? [VERSION_6, isIPv6] : [VERSION_4, isIPv4];
  const [, address = '', mask = address, ports] = form.exec(text) ?? [];
  return isAddress(address) && isAddress(mask) && arePorts(ports);
}

function arePorts(range = ''): boolean {
  return range.split('-').every((port) => Number(port) <= 65_535);
}

const KEYWORDS = new Map(
  Object.entries({
    cn: '2.5.4.3',
    serialnumber: '2.5.4.5',
    c: '2.5.4.6',
    l: '2.5.4.7',
    st: '2.5.4.8',
    street: '2.5.4.9',
    o: '2.5.4.10',
    ou: '2.5.4.11',
    uid: '0.9.2342.19200300.100.1.1',
    dc: '0.9.2342.19200300.100.1.25',
    emailaddress: '1.2.840.113549.1.9.1',
  }),
);
const PAIR =
  /\s*(?:oid\.)?([a-z][a-z\d-]*|\d+(?:\.\d+)+)\s*=(?:\s*"((?:[^"\\]|\\.)*)"\s*|((?:[^,;+"\\]|\\.)*))([,;+](?=.)|$)/giy;

/** RFC 2253. Each part is one relative name, with its pairs sorted, and letter case and runs of spaces made alike. */
export function parseDistinguishedName(text: string): WrittenName | undefined {
  const names: string[][] = [[]];
  let read = 0;
  for (const [whole, keyword = '', quoted, plain = '', separator] of text.length > LONGEST ? [] : text.matchAll(PAIR)) {
    read += whole.length;
    const value = (quoted ?? plain).replace(
      /((?:\\[\da-f]{2})+)|\\(.)/gi,
      (_, hex?: string, character?: string) => character ?? Buffer.from(hex!.replaceAll('\\', ''), 'hex').toString(),
    );
    names.at(-1)!.push(JSON.stringify([KEYWORDS.get(fold(keyword)) ?? fold(keyword), fold(value)]));
    if (separator !== '+') names.push([]);
  }
  return read === text.length ? { text, parts: names.slice(0, -1).map((pairs) => pairs.sort().join('+')) } : undefined;
}
