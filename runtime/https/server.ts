import { once } from 'node:events';
import { createServer as createPlainServer, type RequestListener } from 'node:http';
import { createServer, type Server as HttpsServer } from 'node:https';
import type { Socket } from 'node:net';
import type { Identity } from '../../protocol/certificates/certificate.js';
import { codeOf, messageOf, SekishoError } from '../../protocol/errors.js';
import { type Problem, toProblem } from '../../protocol/transport/problem.js';
import type { Listen } from '../listen-address.js';
import type { Service } from '../service.js';
import { headerCheck } from './check-headers.js';
import { EarlyRefusals } from './early-refusals.js';

/** For a peer to finish its handshake, and again to send its request. */
const PATIENCE_MS = 10_000;
const MAX_CONNECTIONS = 10_000;
/** For requests in hand when the party stops. */
const GRACE_MS = 5000;

const HTTPS_REQUIRED = toProblem(new SekishoError('https-required', 'This port speaks only HTTPS. Use https://.'));

export interface ListenOptions {
  /** How long a caller may take to send a whole request. */
  requestMs?: number;
  /** Headers that may come only once, beyond the usual ones that carry an identity. */
  identityHeaders?: string[];
  /** The JSON of an error, for a protocol that has no problem documents. */
  formatError?: (problem: Problem) => object;
}

export interface Server extends Service {
  /** For the connections that follow. */
  useCredentials(credentials: Identity['credentials']): void;
}

/** Without credentials it is plain HTTP, which only monitoring, and a console on loopback, may use. */
export async function listen(
  { host, port }: Listen,
  credentials: Identity['credentials'] | undefined,
  handler: RequestListener,
  {
    askForCertificate,
    requestMs = PATIENCE_MS,
    identityHeaders = [],
    formatError,
  }: ListenOptions & { askForCertificate: boolean },
): Promise<Server> {
  const http = {
    // It is checked below, where the refusal gets a body.
    requireHostHeader: false,
    headersTimeout: Math.min(PATIENCE_MS, requestMs),
    requestTimeout: requestMs,
    connectionsCheckingInterval: 1000,
    keepAliveTimeout: 30_000,
  };
  const tls = {
    minVersion: 'TLSv1.3',
    // TLS proves that the caller holds the key. Whether to trust it is decided for each request, with a reason.
    requestCert: askForCertificate,
    rejectUnauthorized: false,
    handshakeTimeout: PATIENCE_MS,
  } as const;
  // A plain server has all that is used below, and never emits the events of TLS.
  const https = credentials
    ? createServer({ ...credentials, ...tls, ...http })
    : (createPlainServer(http) as HttpsServer);

  // A client's chain with a bad signature leaves an error in OpenSSL's queue, and Node would drop the connection for
  // it before we could say why. Reading the certificate clears the queue.
  https.on('secureConnection', (socket) => void socket.getPeerCertificate());
  https.maxConnections = MAX_CONNECTIONS;
  // Node would drop the headers past a count without a word, a proxy's own among them. Their size still has a limit.
  https.maxHeadersCount = 0;
  const faultOf = headerCheck(identityHeaders);
  const refusals = new EarlyRefusals(formatError);
  refusals.watch(https);
  let stopping = false;
  let inFlight = 0;
  let onIdle: (() => void) | undefined;
  https.on('request', (request, response) => {
    inFlight++;
    response.once('close', () => --inFlight === 0 && onIdle?.());
    // A load balancer then opens its next connection to another replica.
    if (stopping) response.setHeader('connection', 'close');
    const fault = faultOf(request);
    if (fault) refusals.send(request, response, toProblem(fault));
    else handler(request, response);
  });

  // TLS recognises a plain HTTP request and fails. The socket beneath it stays open just long enough to say why.
  const sockets = new Map<string, Socket>();
  const nameOf = ({ remoteAddress, remotePort }: Socket): string => `${remoteAddress} ${remotePort}`;
  https.on('connection', (socket: Socket) => {
    const name = nameOf(socket);
    sockets.set(
      name,
      socket.once('close', () => sockets.delete(name)),
    );
  });
  https.prependListener('tlsClientError', (error, socket) => {
    if (codeOf(error) === 'ERR_SSL_HTTP_REQUEST') sockets.get(nameOf(socket))?.write(refusals.asText(HTTPS_REQUIRED));
  });
  try {
    await once(https.listen(port, host), 'listening');
  } catch (cause) {
    throw new SekishoError(
      'input-invalid',
      `Cannot listen on ${host}:${port}: ${messageOf(cause)}. Is this home served already?`,
    );
  }

  return {
    useCredentials: (next) => https.setSecureContext({ ...next, minVersion: 'TLSv1.3' }),
    async stop() {
      stopping = true;
      https.close();
      if (inFlight > 0) {
        await new Promise<void>((resolve) => {
          onIdle = resolve;
          setTimeout(resolve, GRACE_MS).unref();
        });
      }
      https.closeAllConnections();
      for (const socket of sockets.values()) socket.destroy();
    },
  };
}
