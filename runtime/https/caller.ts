import type { IncomingMessage } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { holderBehind } from '../../keys/connection.js';
import { AddressRanges } from '../../protocol/addresses.js';
import { type Certificate, UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import type { ExpectedParty, Trust } from '../../protocol/certificates/trust.js';
import { SekishoError } from '../../protocol/errors.js';
import type { Clock } from '../../protocol/time.js';

export interface Caller {
  certificate: Certificate;
  presented: UnverifiedCertificate;
  address: string;
}

/** Says who sent a request. It checks afresh each time, since a connection may outlive its certificate. */
export class Callers {
  readonly #proxies: AddressRanges;
  readonly #connections = new WeakMap<
    Socket,
    { address: string; proxied: boolean; presented?: UnverifiedCertificate }
  >();
  /** Parsing a certificate costs more than a whole request. */
  readonly #forwarded = new LRUCache<string, UnverifiedCertificate>({
    max: 1000,
    memoMethod: (escaped) => UnverifiedCertificate.read(unescape(escaped)),
  });

  constructor(
    private readonly expected: ExpectedParty,
    private readonly trust: () => Trust,
    private readonly clock: Clock,
    proxies: readonly string[],
  ) {
    this.#proxies = new AddressRanges(proxies);
  }

  identify(request: IncomingMessage): Caller {
    let connection = this.#connections.get(request.socket);
    if (!connection) {
      const address = plainAddress(request.socket.remoteAddress ?? '');
      this.#connections.set(request.socket, (connection = { address, proxied: this.#proxies.includes(address) }));
    }
    const { proxied } = connection;
    const presented = holderBehind(
      (proxied ? this.#forwardedCertificate(request) : undefined) ?? (connection.presented ??= fromTls(request.socket)),
      this.clock(),
    );
    const certificate = this.trust().verify(presented, this.expected, this.clock());
    const address = proxied ? addressOf(request, this.#proxies) : connection.address;
    certificate.checkAddress(address);
    return { certificate, presented, address };
  }

  #forwardedCertificate({ headers }: IncomingMessage): UnverifiedCertificate | undefined {
    const escaped = String(headers['x-client-cert'] ?? '');
    return escaped === '' ? undefined : this.#forwarded.memo(escaped);
  }
}

/** Where a request comes from: the last address that no proxy of ours holds. Those before it are the caller's own word. */
export function addressOf(request: IncomingMessage, proxies: AddressRanges): string {
  const own = plainAddress(request.socket.remoteAddress ?? '');
  if (!proxies.includes(own)) return own;
  const chain = String(request.headers['x-forwarded-for'] ?? '')
    .split(',')
    .map((hop) => plainAddress(hop.trim()));
  const address = chain.findLast((hop) => !proxies.includes(hop)) ?? chain[0] ?? '';
  if (isIP(address) === 0)
    throw new SekishoError('address-not-certified', "The proxy did not pass the caller's address in X-Forwarded-For.");
  return address;
}

function fromTls(socket: Socket): UnverifiedCertificate {
  const { raw } = (socket as TLSSocket).getPeerCertificate() as { raw?: Buffer };
  if (!raw)
    throw new SekishoError(
      'certificate-missing',
      'Connect with your privacy certificate as the TLS client certificate.',
    );
  return UnverifiedCertificate.read(raw);
}

/** A dual-stack listener reports an IPv4 caller as ::ffff:192.0.2.1, and a link-local one with its zone. */
function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*$/, '');
}
