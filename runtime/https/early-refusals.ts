import { randomUUID } from 'node:crypto';
import { type IncomingMessage, maxHeaderSize, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { codeOf, type ErrorCode, SekishoError } from '../../protocol/errors.js';
import { type Problem, PROBLEM_TYPE, REQUEST_ID, toProblem } from '../../protocol/transport/problem.js';
import { COMMON_HEADERS, requestIdOf } from './routes.js';

/** Closing at once on a caller that is still sending would reset the connection, and lose it the answer. */
const LINGER_MS = 1000;

/** Answers the requests that reach no route, where Node would send an empty body or nothing. Each ends its connection. */
export class EarlyRefusals {
  constructor(private readonly formatError?: (problem: Problem) => object) {}

  watch(server: Server): void {
    server.on('clientError', (error, socket) => {
      const code = codeOf(error) ?? '';
      const problem = problemOfParser(code);
      // The parser fails again on each further chunk of a request that has been refused.
      if (problem && socket.writableEnded) return;
      const answering = (socket as { _httpMessage?: ServerResponse })._httpMessage?.headersSent;
      if (!problem || !socket.writable || answering) return void socket.destroy();
      this.#endWith(socket, problem);
      // The rest of a late request could still be parsed, and must not be acted on.
      if (code === 'ERR_HTTP_REQUEST_TIMEOUT') socket.once('finish', () => socket.destroy());
    });
    server.on('checkExpectation', (request, response) =>
      this.send(request, response, problemOf(417, 'message-malformed', 'Expect may only be 100-continue.')),
    );
    server.on('connect', (_request, socket: Duplex) => {
      socket.on('error', () => undefined).resume();
      this.#endWith(socket, problemOf(404, 'not-found', 'There is no route CONNECT: this is not a proxy.'));
    });
  }

  send(request: IncomingMessage, response: ServerResponse, problem: Problem): void {
    const { headers, body } = this.#format(problem, requestIdOf(request));
    response.writeHead(problem.status, headers).end(body);
  }

  /** A whole response, for a socket that Node has made no response for. */
  asText(problem: Problem): string {
    const { headers, body } = this.#format(problem, randomUUID());
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
    return [`HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}`, ...lines, '', body].join('\r\n');
  }

  #endWith(socket: Duplex, problem: Problem): void {
    socket.end(this.asText(problem));
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  }

  #format(problem: Problem, requestId: string): { headers: Record<string, string>; body: string } {
    const body = JSON.stringify(this.formatError?.(problem) ?? problem);
    const headers = {
      ...COMMON_HEADERS,
      'content-type': this.formatError ? 'application/json' : PROBLEM_TYPE,
      'content-length': String(Buffer.byteLength(body)),
      [REQUEST_ID]: requestId,
      connection: 'close',
    };
    return { headers, body };
  }
}

/** Undefined for a failure of the connection or of TLS, where nobody is left to answer. */
function problemOfParser(code: string): Problem | undefined {
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return problemOf(408, 'peer-unreachable', 'The request did not arrive in time. Send it again.');
  if (code === 'HPE_HEADER_OVERFLOW')
    return problemOf(431, 'message-too-large', `The address and headers pass the limit of ${maxHeaderSize} bytes.`);
  if (code === 'HPE_CHUNK_EXTENSIONS_OVERFLOW')
    return problemOf(413, 'message-too-large', "A chunk's extensions are too large.");
  if (code.startsWith('HPE_'))
    return problemOf(400, 'message-malformed', `The request is not valid HTTP/1.1 (${code}).`);
  return undefined;
}

/** HTTP has a status of its own for some of these, which proxies and clients act on. */
function problemOf(status: number, code: ErrorCode, detail: string): Problem {
  return { ...toProblem(new SekishoError(code, detail)), status };
}
