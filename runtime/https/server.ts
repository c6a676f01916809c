import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer, type Socket } from 'node:net';
import { messageOf, SekishoError } from '../../protocol/errors.js';
import type { Identity } from '../../protocol/home/identity.js';
import { closed } from '../../protocol/input/schema.js';
import { PROBLEM_TYPE, toProblem } from '../../protocol/transport/problem.js';
import type { Service } from '../service.js';

export interface Listen {
  host: string;
  port: number;
}

export const LISTEN_SCHEMA = closed({
  host: { type: 'string', minLength: 1 },
  port: { type: 'integer', minimum: 1, maximum: 65535 },
});

/** For a peer to finish its handshake, and again to send its request. */
const PATIENCE_MS = 10_000;
/** For requests in hand when the party stops. */
const GRACE_MS = 5000;
const TLS_HANDSHAKE = 0x16;

export async function listen(
  { host, port }: Listen,
  credentials: Identity['credentials'],
  handler: RequestListener,
  { askForCertificate }: { askForCertificate: boolean },
): Promise<Service> {
  const https = createHttpsServer({
    ...credentials,
    minVersion: 'TLSv1.3',
    // TLS proves that the caller holds the key. Whether to trust it is decided for each request, with a reason.
    requestCert: askForCertificate,
    rejectUnauthorized: false,
    handshakeTimeout: PATIENCE_MS,
    headersTimeout: PATIENCE_MS,
    requestTimeout: PATIENCE_MS,
    connectionsCheckingInterval: 1000,
    keepAliveTimeout: 30_000,
  });
  // A client's chain with a bad signature leaves an error in OpenSSL's queue, and Node would drop the connection for
  // it before we could say why. Reading the certificate clears the queue.
  https.on('secureConnection', (socket) => void socket.getPeerCertificate());
  let inHand = 0;
  let onIdle: (() => void) | undefined;
  https.on('request', (request, response) => {
    inHand++;
    response.once('close', () => --inHand === 0 && onIdle?.());
    handler(request, response);
  });

  // A plain listener stands in front, so that plain HTTP gets an answer that says what is wrong.
  const sockets = new Set<Socket>();
  const front = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    const impatient = setTimeout(() => socket.destroy(), PATIENCE_MS);
    socket.once('close', () => {
      clearTimeout(impatient);
      sockets.delete(socket);
    });
    socket.on('error', () => socket.destroy());
    socket.once('data', (first: Buffer) => {
      if (first[0] !== TLS_HANDSHAKE) return void socket.end(PLAIN_HTTP_REFUSAL);
      clearTimeout(impatient);
      socket.pause().unshift(first);
      https.emit('connection', socket);
    });
  });
  try {
    await once(front.listen(port, host), 'listening');
  } catch (cause) {
    throw new SekishoError(
      'input-invalid',
      `Cannot listen on ${host}:${port}: ${messageOf(cause)}. Is this home served already?`,
    );
  }
  // Node starts the timer that enforces the two request timeouts on this event.
  https.emit('listening');

  return {
    async stop() {
      front.close();
      if (inHand > 0) {
        await new Promise<void>((resolve) => {
          onIdle = resolve;
          setTimeout(resolve, GRACE_MS).unref();
        });
      }
      https.close();
      https.closeAllConnections();
      for (const socket of sockets) socket.destroy();
    },
  };
}

const PLAIN_HTTP_REFUSAL = ((): string => {
  const body = JSON.stringify(
    toProblem(new SekishoError('https-required', 'This port speaks only HTTPS. Use https://.')),
  );
  return `HTTP/1.1 400 Bad Request\r\ncontent-type: ${PROBLEM_TYPE}\r\ncontent-length: ${body.length}\r\nconnection: close\r\n\r\n${body}`;
})();
