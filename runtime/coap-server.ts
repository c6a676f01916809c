import { randomInt } from 'node:crypto';
import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { generate, type Packet, type ParsedPacket } from 'coap-packet';
import { LRUCache } from 'lru-cache';
import { readBlock, readUint, writeUint } from '../protocol/devices/coap.js';
import { messageOf, SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { digest } from '../protocol/suites.js';
import { badOptionOf, isConfirmable, isForProxy, parseRequest } from './coap-checks.js';
import type { Listen } from './listen-address.js';
import type { Service } from './service.js';

// The messages of RFC 7252 and the Block1 of RFC 7959, for one resource. The server of the "coap" package sizes a buffer by a
// block number that anyone may send, and keeps unfinished transfers without limit; so only its packet codec is used.

/** EXCHANGE_LIFETIME: for this long a message may be sent again. */
const EXCHANGE_MS = 247_000;
const REQUEST_TAG = '292';
/** The Content-Format application/octet-stream, which a sealed answer is. */
const OCTET_STREAM = 42;

export type CoapAnswer = Pick<Packet, 'code' | 'payload' | 'options'>;

/** Answers each POST to `path`, in the acknowledgement itself: so nothing is acknowledged before `answer` has resolved. */
export async function listenForCoap(
  { host, port }: Listen,
  path: string,
  answer: (body: Buffer) => Promise<CoapAnswer>,
): Promise<Service> {
  const socket = createSocket(isIP(host) === 6 ? 'udp6' : 'udp4');
  // Spares a retransmission a second run. It is not what stops replays: `answer` must do that.
  const exchanges = new LRUCache<string, Promise<Buffer>>({ max: 50_000, ttl: EXCHANGE_MS });
  const transfers = new LRUCache<string, Buffer>({ max: 1000, ttl: EXCHANGE_MS, ttlAutopurge: true });
  const inFlight = new Set<Promise<unknown>>();
  let nextId = randomInt(65_536);

  const respond = async (packet: ParsedPacket, peer: string): Promise<CoapAnswer> => {
    const { code, options, payload } = packet;
    const valuesOf = (wanted: string): Buffer[] =>
      options.filter(({ name }) => String(name) === wanted).map(({ value }) => value);
    if (isForProxy(packet)) return { code: '5.05' };
    // No method has a higher code, and an unknown one is refused at any path.
    if (code > '0.07') return { code: '4.05' };
    if (valuesOf('Uri-Path').join('/') !== path) return { code: '4.04' };
    if (code !== '0.02') return { code: '4.05' };
    if (valuesOf('Accept').some((format) => readUint(format) !== OCTET_STREAM)) return { code: '4.06' };
    const [written] = valuesOf('Block1');
    if (!written) return answer(payload);
    const block = readBlock(written);
    const size = 16 << (block?.exponent ?? 0);
    if (!block || payload.length > size || (block.more && payload.length < size)) return { code: '4.00' };
    // A client may change its token from block to block.
    const transfer = `${peer} ${valuesOf(REQUEST_TAG)
      .find(({ length }) => length <= 8)
      ?.toString('hex')}`;
    const earlier = block.number === 0 ? Buffer.alloc(0) : transfers.get(transfer);
    if (earlier?.length !== block.number * size) return { code: '4.08' };
    const body = Buffer.concat([earlier, payload]);
    transfers.delete(transfer);
    if (body.length > LIMITS.requestBytes)
      return { code: '4.13', options: [{ name: 'Size1', value: writeUint(LIMITS.requestBytes) }] };
    if (block.more) transfers.set(transfer, body);
    return { ...(block.more ? { code: '2.31' } : await answer(body)), options: [{ name: 'Block1', value: written }] };
  };

  const receive = async (datagram: Buffer, from: RemoteInfo): Promise<void> => {
    const send = (bytes: Buffer): Promise<unknown> =>
      new Promise((resolve) => socket.send(bytes, from.port, from.address, resolve));
    const packet = parseRequest(datagram);
    if (!packet) {
      if (isConfirmable(datagram))
        await send(generate({ reset: true, code: '0.00', messageId: datagram.readUInt16BE(2) }));
      return;
    }
    const { confirmable, messageId, token } = packet;
    const badOption = badOptionOf(packet);
    if (badOption !== undefined) {
      if (confirmable)
        await send(generate({ ack: true, code: '4.02', messageId, token, payload: Buffer.from(badOption) }));
      return;
    }
    const peer = `${from.address} ${from.port}`;
    // With the bytes, since a busy client comes round to the same message id within the lifetime.
    const exchange = `${peer} ${digest(datagram)}`;
    const header = confirmable ? { ack: true, messageId } : { messageId: nextId++ % 65_536 };
    let response = exchanges.get(exchange);
    if (!response) {
      response = respond(packet, peer).then((reply) => generate({ ...reply, ...header, token }, 2048));
      exchanges.set(exchange, response);
    }
    await send(await response);
  };
  socket.on('message', (datagram, from) => {
    const handling = receive(datagram, from)
      .catch(() => undefined)
      .finally(() => inFlight.delete(handling));
    inFlight.add(handling);
  });
  try {
    await once(socket.bind(port, host), 'listening');
  } catch (cause) {
    throw new SekishoError('input-invalid', `Cannot listen for CoAP on ${host}:${port}: ${messageOf(cause)}.`);
  }
  socket.on('error', () => undefined);
  return {
    async stop() {
      socket.removeAllListeners('message');
      await Promise.all(inFlight);
      socket.close();
    },
  };
}
