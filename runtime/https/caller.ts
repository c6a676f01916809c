import type { IncomingMessage } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { TLSSocket } from 'node:tls';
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
  readonly #presented = new WeakMap<Socket, UnverifiedCertificate>();

  constructor(
    private readonly expected: ExpectedParty,
    private readonly trust: () => Trust,
    private readonly clock: Clock,
    proxies: readonly string[],
  ) {
    this.#proxies = new AddressRanges(proxies);
  }

  identify(request: IncomingMessage): Caller {
    const peer = plainAddress(request.socket.remoteAddress ?? '');
    const proxied = this.#proxies.includes(peer);
    const presented = (proxied ? forwardedCertificate(request) : undefined) ?? this.#fromTls(request.socket);
    const certificate = this.trust().verify(presented, this.expected, this.clock());
    const address = proxied ? this.#forwardedAddress(request) : peer;
    certificate.checkAddress(address);
    return { certificate, presented, address };
  }

  #fromTls(socket: Socket): UnverifiedCertificate {
    let presented = this.#presented.get(socket);
    if (!presented) {
      const { raw } = (socket as TLSSocket).getPeerCertificate() as { raw?: Buffer };
      if (!raw)
        throw new SekishoError(
          'certificate-missing',
          'Connect with your privacy certificate as the TLS client certificate.',
        );
      this.#presented.set(socket, (presented = UnverifiedCertificate.read(raw)));
    }
    return presented;
  }

  /** The last address that no proxy of ours holds. Those before it are the caller's own word. */
  #forwardedAddress(request: IncomingMessage): string {
    const chain = String(request.headers['x-forwarded-for'] ?? '')
      .split(',')
      .map((hop) => plainAddress(hop.trim()));
    const address = chain.findLast((hop) => !this.#proxies.includes(hop)) ?? chain[0] ?? '';
    if (isIP(address) === 0) {
      throw new SekishoError(
        'address-not-certified',
        "The proxy did not pass the caller's address in X-Forwarded-For.",
      );
    }
    return address;
  }
}

function forwardedCertificate(request: IncomingMessage): UnverifiedCertificate | undefined {
  const escaped = request.headers['x-client-cert'];
  return escaped ? UnverifiedCertificate.read(unescape(String(escaped))) : undefined;
}

/** A dual-stack listener reports an IPv4 caller as ::ffff:192.0.2.1, and a link-local one with its zone. */
function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*$/, '');
}
