/** A connection that is refused for its URL or its TLS. The message gives the cause and the cure, and never a password. */
export class ConnectionRefusal extends Error {}

export interface Parameter {
  /** Its name in lower case, without "-" and "_", so that `ssl-mode` and `sslMode` are both `sslmode`. */
  key: string;
  /** How a message names it. */
  label: string;
  value: string;
}

/** The start of libpq's other form of address, as in `host=db dbname=clinic`. */
const KEYWORD_FORM = '\\s*(?:host|hostaddr|port|dbname|user|password|service|options|ssl\\w+)\\s*=';

export const POSTGRES_FORM = `postgres(?:ql)?://|${KEYWORD_FORM}`;

export function isPostgresUrl(text: string): boolean {
  return new RegExp(`^(?:${POSTGRES_FORM})`).test(text);
}

const ESCAPE_ADVICE = 'In a password, write "/" as %2F, "?" as %3F and "@" as %40';

/** Has the key of `password`, and tells the password before "@" from one in the query. */
const PASSWORD_OF_USER = '_password';

/**
 * Turns a database URL into parameters: `user`, `password`, `host`, `port` and `dbname` first, then those of its query.
 * Several hosts or ports are joined by commas. `new URL` would refuse those, and a user without a host.
 */
export function splitUrl(url: string): Parameter[] {
  const pairs = new RegExp(`^${KEYWORD_FORM}`).test(url) ? keywordPairs(url) : urlPairs(url.trim());
  // The servers' protocols end a text with this byte, so it could add a setting.
  if (pairs.flat().some((text) => text.includes('\0'))) throw new ConnectionRefusal('The URL holds a zero byte (%00)');
  const passwordAt = pairs.findIndex(([name]) => /pass/i.test(name) && name !== PASSWORD_OF_USER);
  return pairs.map(([name, value], index) => {
    // What follows a password may be the rest of it, cut at a character that was not escaped.
    const showable = /^[\w.-]{1,40}$/.test(name) && (passwordAt < 0 || index <= passwordAt);
    return { key: keyOf(name), label: showable ? `The parameter "${name}"` : 'A parameter', value };
  });
}

export function keyOf(name: string): string {
  return name.trim().toLowerCase().replace(/[-_]/g, '');
}

/** The last value under any of these keys. An empty one counts as none. */
export function valueOf(parameters: readonly Parameter[], ...keys: string[]): string | undefined {
  return parameters.findLast(({ key, value }) => keys.includes(key) && value !== '')?.value;
}

/** Pairs each host with its port. One port serves all hosts, and an empty host stands for the default one. */
export function hostsOf(hosts = '', ports = '', defaultPort: number): { host: string; port: number }[] {
  const [names, numbers] = [hosts.split(','), ports.split(',')];
  if (numbers.length > 1 && numbers.length !== names.length)
    throw new ConnectionRefusal(`The URL has ${numbers.length} ports. Give one port, or one for each host`);
  return names.map((host, index) => ({
    host: host.replace(/^\[(.*)\]$/, '$1'),
    port: portOf(numbers[index] ?? numbers[0]!) ?? defaultPort,
  }));
}

function portOf(text: string): number | undefined {
  if (text === '') return undefined;
  if (/^\s*\d+\s*$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new ConnectionRefusal(`The port is not a number from 1 to 65535. ${ESCAPE_ADVICE}`);
}

function urlPairs(url: string): [string, string][] {
  const rest = url.slice(url.indexOf('://') + 3);
  const userInfo = userInfoOf(rest);
  // MySQL's clients may put a socket's path, or a host, in parentheses.
  const [, enclosed, bare = '', path = '', query = ''] =
    /^(?:(?:unix|tcp)?\(([^)]*)\)|([^/?]*))(?:\/([^?]*))?(?:\?(.*))?$/s.exec(rest.slice(userInfo.length))!;
  if (/@.*[/:]/s.test(path)) throw new ConnectionRefusal(`The URL has an "@" after its host. ${ESCAPE_ADVICE}`);
  const [user, password = ''] = cut(userInfo.slice(0, -1), ':');
  const hosts = (enclosed ?? bare).split(',').map(splitHost);
  const parts: [string, string][] = [
    ['user', user],
    [PASSWORD_OF_USER, password],
    ['host', hosts.map(({ host }) => host).join()],
    ['port', hosts.map(({ port }) => port).join()],
    ['dbname', path],
  ];
  const parameters = query
    .split('&')
    .filter(Boolean)
    .map((pair): [string, string] => {
      const [name, value = 'true'] = cut(pair, '=');
      // For libpq a "+" is itself. In `options` it can only be a space, as a form encoder writes one.
      return [name, name === 'options' ? value.replaceAll('+', ' ') : value];
    });
  return [...parts.filter(([, value]) => value !== ''), ...parameters].map(([name, value]) => [
    decode(name),
    decode(value),
  ]);
}

/** The user and the password, with the "@" that ends them. A password may hold "@", or else "?", without escapes. */
function userInfoOf(rest: string): string {
  const isHostAndQuery = /^(?:[^:@/?]*|\[[^\]@]*\])(?::\d+)?\?[\w-]+=/.test(rest);
  return isHostAndQuery ? '' : (/^[^/@]*@(?:[^/?]*@)?/.exec(rest)?.[0] ?? '');
}

function splitHost(text: string): { host: string; port: string } {
  const [, bracketed, plain, port = ''] = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::([^:]*))?$/.exec(text) ?? [];
  const host = bracketed ?? plain;
  if (host === undefined)
    throw new ConnectionRefusal(`The host is malformed. Write an IPv6 address as [2001:db8::1]. ${ESCAPE_ADVICE}`);
  portOf(decode(port));
  return { host, port };
}

function keywordPairs(text: string): [string, string][] {
  const pair = /\s*([\w-]+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))\s*/gsy;
  const found = [...text.matchAll(pair)];
  if (found.reduce((length, [whole]) => length + whole.length, 0) < text.length)
    throw new ConnectionRefusal("The address is not a list of name=value. Put a value that has a space in 'quotes'");
  return found.map(([, name, quoted, plain]) => [name!, (quoted ?? plain!).replace(/\\(.)/gs, '$1')]);
}

/** Splits at the first `mark`, if there is one. */
export function cut(text: string, mark: string): [string, string?] {
  const at = text.indexOf(mark);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

/** A "%" that begins no escape stands for itself. */
function decode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}
