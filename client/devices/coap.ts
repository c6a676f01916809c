import { randomBytes, randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { generate, type Packet, parse, type ParsedPacket } from 'coap-packet';
import { COAP_PATH, coapAddress, writeBlock } from '../../protocol/devices/coap.js';
import { messageOf, SekishoError } from '../../protocol/errors.js';

/** RFC 7252, section 4.8. */
const [ACK_TIMEOUT_MS, MAX_RETRANSMIT] = [2000, 4];
/** Blocks of 1,024 bytes. */
const EXPONENT = 6;

/** A confirmable POST, in blocks where it is long. The gateway answers in its acknowledgements. */
export async function postOverCoap(url: string, body: Buffer): Promise<ParsedPacket> {
  const { host, port } = coapAddress(url);
  const socket = createSocket(isIP(host) === 6 ? 'udp6' : 'udp4');
  const size = 16 << EXPONENT;
  let messageId = randomInt(65_536);
  const exchange = (packet: Packet): Promise<ParsedPacket> => {
    const [id, token] = [messageId++ % 65_536, randomBytes(8)];
    const datagram = generate({ ...packet, code: 'POST', confirmable: true, messageId: id, token });
    let timer: NodeJS.Timeout;
    return new Promise<ParsedPacket>((resolve, reject) => {
      const send = (tries: number, waitMs: number): void => {
        if (tries > MAX_RETRANSMIT) return reject(new Error('no answer'));
        socket.send(datagram);
        timer = setTimeout(send, waitMs, tries + 1, 2 * waitMs);
      };
      socket
        .removeAllListeners('message')
        .on('error', reject)
        .on('message', (bytes) => {
          try {
            const reply = parse(bytes);
            if (reply.messageId === id && reply.token.equals(token)) resolve(reply);
          } catch {
            // Not CoAP, and so not the answer.
          }
        });
      send(0, ACK_TIMEOUT_MS * (1 + Math.random() / 2));
    }).finally(() => clearTimeout(timer));
  };
  try {
    socket.setMaxListeners(0).connect(port, host);
    await once(socket, 'connect');
    for (let number = 0; ; number++) {
      const more = (number + 1) * size < body.length;
      const block =
        body.length > size ? [{ name: 'Block1', value: writeBlock({ number, more, exponent: EXPONENT }) }] : [];
      const reply = await exchange({
        options: [{ name: 'Uri-Path', value: Buffer.from(COAP_PATH) }, ...block],
        payload: body.subarray(number * size, (number + 1) * size),
      });
      if (!more || reply.code !== '2.31') return reply;
    }
  } catch (cause) {
    throw new SekishoError('peer-unreachable', `Cannot reach the gateway at ${url}: ${messageOf(cause)}.`, { cause });
  } finally {
    socket.close();
  }
}
