import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Agent, request, type RequestOptions } from 'node:https';
import { checkServerIdentity, createSecureContext, type PeerCertificate } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { UnverifiedCertificate } from '../certificates/certificate.js';
import type { ExpectedParty, Trust } from '../certificates/trust.js';
import { codeOf, messageOf, SekishoError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { Clock } from '../time.js';
import { readBody } from './body.js';
import { fromProblem } from './problem.js';

export type PeerOptions = {
  /** How messages name the peer: "the platform", "london". */
  label: string;
  url: string;
} & (Verification | { expect: 'anyone' });

interface Verification {
  /** Who must be at the other end, beyond holding a certificate for the URL's host. */
  expect: ExpectedParty;
  trust: () => Trust;
  /** Our own key and certificate, in PEM, where the peer asks for them. */
  credentials?: () => { key: string; cert: string };
  clock: Clock;
}

export interface Call {
  /** Present for a POST, absent for a GET. */
  body?: Buffer | string;
  headers?: Record<string, string>;
  timeout?: number;
  signal?: AbortSignal;
}

export interface Reply {
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** A call under way. An AbortSignal for each is slow to make and to listen to. */
interface Sending {
  stopped: boolean;
  outgoing?: ClientRequest;
}

/** The HTTPS connection to one other party. Every call has a deadline and a size limit, and fails with a code. */
export class Peer {
  readonly #options: PeerOptions;
  readonly #origin: Pick<RequestOptions, 'hostname' | 'port'>;
  #pool: { trust?: Trust; cert?: string; agent: Agent } | undefined;

  constructor(options: PeerOptions) {
    checkUrl(options.url);
    this.#options = options;
    const { hostname, port } = urlToHttpOptions(new URL(options.url));
    this.#origin = { hostname, port };
  }

  async call(path: string, call: Call = {}): Promise<Reply> {
    const { label, url } = this.#options;
    const timeout = call.timeout ?? LIMITS.callMs;
    const sending: Sending = { stopped: false };
    const abort = (): void => {
      sending.stopped = true;
      sending.outgoing?.destroy(new Error('The call was given up.'));
    };
    const deadline = setTimeout(abort, timeout);
    call.signal?.addEventListener('abort', abort);
    let response: IncomingMessage;
    let body: Buffer;
    try {
      call.signal?.throwIfAborted();
      response = await this.#send(path, call, sending);
      body = await readBody(response, LIMITS.answerBytes);
    } catch (cause) {
      const reason = sending.stopped ? `no answer within ${timeout / 1000} s` : messageOf(cause) || codeOf(cause);
      abort();
      call.signal?.throwIfAborted();
      throw isDistrust(cause)
        ? new SekishoError('peer-untrusted', `Cannot trust ${label} at ${url}: ${reason}`, { cause })
        : new SekishoError('peer-unreachable', `Cannot reach ${label} at ${url}: ${reason}`, { cause });
    } finally {
      clearTimeout(deadline);
      call.signal?.removeEventListener('abort', abort);
    }
    const status = response.statusCode ?? 0;
    if (status < 200 || status > 299) throw fromProblem(label, status, body);
    return { headers: response.headers, body };
  }

  close(): void {
    this.#pool?.agent.destroy();
    this.#pool = undefined;
  }

  #send(path: string, call: Call, sending: Sending): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const post = call.body !== undefined;
      const outgoing = request({
        ...this.#origin,
        path,
        method: post ? 'POST' : 'GET',
        headers: { ...(post && { 'content-type': 'application/json' }), ...call.headers },
        agent: this.#agent(),
      });
      sending.outgoing = outgoing;
      let answered = false;
      outgoing.on('response', (response) => {
        answered = true;
        resolve(response);
      });
      outgoing.on('error', (error) => {
        // The peer may close an idle connection just as we use it. Sending again is safe: nonces stop doubles.
        const idleClosed =
          !answered &&
          !sending.stopped &&
          outgoing.reusedSocket &&
          ['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '');
        if (idleClosed) resolve(this.#send(path, call, sending));
        else reject(error);
      });
      outgoing.end(call.body);
    });
  }

  /** Connections are pooled for as long as our certificate, the anchors and the revocations stay the same. */
  #agent(): Agent {
    const options = this.#options;
    if (options.expect === 'anyone')
      return (this.#pool ??= {
        agent: new Agent({ minVersion: 'TLSv1.3', rejectUnauthorized: false, keepAlive: true }),
      }).agent;
    const { expect, clock } = options;
    const trust = options.trust();
    const credentials = options.credentials?.();
    if (this.#pool?.trust === trust && this.#pool.cert === credentials?.cert) return this.#pool.agent;
    if (this.#pool) retire(this.#pool.agent);
    const checkParty = (presented: PeerCertificate): Error | undefined => {
      try {
        trust.verify(UnverifiedCertificate.read(presented.raw), expect, clock());
        return undefined;
      } catch (error) {
        return error as Error;
      }
    };
    const agent = new Agent({
      // Given singly, these would be joined into the pool's key at every call.
      secureContext: createSecureContext({
        ...credentials,
        ca: trust.anchors.map((anchor) => anchor.pem),
        minVersion: 'TLSv1.3',
      }),
      rejectUnauthorized: true,
      keepAlive: true,
      // A resumed session would skip the check below.
      maxCachedSessions: 0,
      checkServerIdentity: (host, presented) => checkServerIdentity(host, presented) ?? checkParty(presented),
    });
    this.#pool = { trust, cert: credentials?.cert, agent };
    return agent;
  }
}

/** Calls in hand finish; no connection is used again. */
function retire(agent: Agent): void {
  agent.maxFreeSockets = 0;
  for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
}

/** Parties are addressed by origin alone, and only over HTTPS. */
export function checkUrl(text: string): void {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'http:') throw new SekishoError('https-required', `${text} is plain HTTP. Use https://.`);
  if (url?.protocol !== 'https:' || url.href !== `${url.origin}/`) {
    throw new SekishoError('input-invalid', `${text} is not an address of the form https://host:port.`);
  }
}

function isDistrust(cause: unknown): boolean {
  return /cert|UNABLE_TO_VERIFY|INVALID_PURPOSE|INVALID_CA/i.test(codeOf(cause) ?? '');
}
