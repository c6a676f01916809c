import type { IncomingMessage } from 'node:http';
import { SekishoError } from '../../protocol/errors.js';
import { HEADERS } from '../../protocol/messages/get-data.js';

/**
 * The headers that say who calls, as whom, or for which host or tenant. Of two, Node keeps the first or joins them,
 * while a proxy may have judged the other. X-Forwarded-For is a list, to which a proxy may add a line of its own.
 */
const IDENTITY_HEADERS = [
  'host',
  'authorization',
  'proxy-authorization',
  'cookie',
  'origin',
  'x-client-cert',
  'x-auth-token',
  'fiware-service',
  'fiware-servicepath',
  'sekisho-role',
  HEADERS.mac,
];

/** Gives a check that says why a request's headers are refused, if they are. `more` adds identity headers. */
export function headerCheck(more: readonly string[]): (request: IncomingMessage) => SekishoError | undefined {
  const single = new Set([...IDENTITY_HEADERS, ...more.map((name) => name.toLowerCase())]);
  const repeated = (name: string): SekishoError =>
    new SekishoError(
      'message-malformed',
      `The header ${name} comes more than once. Send it once; a proxy must replace it, and not add to it.`,
    );
  return ({ rawHeaders, headers, httpVersion }) => {
    const seen: string[] = [];
    for (let index = 0; index < rawHeaders.length; index += 2) {
      const name = rawHeaders[index]!.toLowerCase();
      if (seen.includes(name)) return repeated(name);
      if (single.has(name)) seen.push(name);
    }
    // A proxy may join two lines with a comma, which percent-encoded PEM never has.
    if (headers['x-client-cert']?.includes(',')) return repeated('x-client-cert');
    if (httpVersion === '1.1' && headers.host === undefined)
      return new SekishoError('message-malformed', 'The request has no Host header.');
    return undefined;
  };
}
