import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { on } from 'node:events';
import { parse } from 'coap-packet';
import { freePort } from '../../cli/federation/layout.js';
import { listenForCoap } from '../../runtime/coap-server.js';
import type { Service } from '../../runtime/service.js';

/** The option Uri-Path, with the value "r". */
const PATH = 'b172';

describe('the CoAP server', () => {
  let server: Service;
  let port: number;
  let writes = 0;
  before(async () => {
    port = await freePort();
    server = await listenForCoap({ host: '127.0.0.1', port }, 'r', async () => (writes++, { code: '2.04' }));
  });
  after(() => server.stop());

  /** The answer to a datagram in hex. A later request, which takes no fewer steps, shows that none is coming. */
  async function answerTo(hex: string) {
    const socket = createSocket('udp4');
    const answers: string[] = [];
    const before = writes;
    for (const datagram of [hex, `4102ffff99${PATH}`])
      socket.send(Buffer.from(datagram.replaceAll(' ', ''), 'hex'), port, '127.0.0.1');
    for await (const [bytes] of on(socket, 'message')) {
      const { reset, ack, code, messageId, token } = parse(bytes);
      if (token[0] === 0x99) break;
      if (reset || ack) assert.equal(messageId, 7);
      answers.push(reset ? 'reset' : code);
    }
    socket.close();
    assert.equal(writes - before, answers[0] === '2.04' ? 2 : 1);
    return answers.join() || 'nothing';
  }

  /** The token's length, the code, and what follows the message id; then the answers if confirmable, and if not. */
  const MESSAGES: Record<string, [string, string, string, string, string]> = {
    'a request': ['8', '02', `${'aa'.repeat(8)} ${PATH} ff00`, '2.04', '2.04'],
    'a host and a port': ['0', '02', '3161 4101 4172', '2.04', '2.04'],
    'an unknown elective option': ['0', '02', `${PATH} b0`, '2.04', '2.04'],
    'an elective option that is too long and repeated': ['0', '02', `${PATH} 13000000 00`, '2.04', '2.04'],
    'an empty message': ['0', '00', '', 'reset', 'nothing'],
    'an empty message with more bytes': ['1', '00', 'aa', 'reset', 'nothing'],
    'a response': ['0', '45', '', 'reset', 'nothing'],
    'a reserved class': ['0', 'e1', PATH, 'reset', 'nothing'],
    'a token of 9 bytes': ['9', '02', 'aa'.repeat(9) + PATH, 'reset', 'nothing'],
    'a token length of 13': ['d', '02', `00${'aa'.repeat(13)}${PATH}`, 'reset', 'nothing'],
    'a token length of 15': ['f', '02', PATH, 'reset', 'nothing'],
    'a token that is cut short': ['4', '02', 'aa', 'reset', 'nothing'],
    'an option that is cut short': ['0', '02', 'b572', 'reset', 'nothing'],
    'an option without its extended delta': ['0', '02', `${PATH} d0`, 'reset', 'nothing'],
    'an option delta of 15': ['0', '02', `${PATH} f0`, 'reset', 'nothing'],
    'an option length of 15': ['0', '02', 'bf', 'reset', 'nothing'],
    'a marker with no payload': ['0', '02', `${PATH} ff`, 'reset', 'nothing'],
    'an unknown critical option': ['0', '02', `${PATH} a0`, '4.02', 'nothing'],
    'a critical option that only the codec knows': ['0', '02', `${PATH} e006e9`, '4.02', 'nothing'],
    'a query': ['0', '02', `${PATH} 4161`, '4.02', 'nothing'],
    'an empty host': ['0', '02', '30 8172', '4.02', 'nothing'],
    'a port of three bytes': ['0', '02', '73000001 4172', '4.02', 'nothing'],
    'a block number of four bytes': ['0', '02', `${PATH} d40300000006`, '4.02', 'nothing'],
    'two hosts': ['0', '02', '3161 0161 8172', '4.02', 'nothing'],
    'two block numbers': ['0', '02', `${PATH} d10306 0106`, '4.02', 'nothing'],
    'an empty Proxy-Uri': ['0', '02', 'd016', '4.02', 'nothing'],
    'a Proxy-Uri': ['0', '02', 'd11661', '5.05', '5.05'],
    'a Proxy-Scheme with a query': ['0', '02', `${PATH} 4161 d10b61`, '5.05', '5.05'],
    'another path': ['0', '02', `${PATH} 0172`, '4.04', '4.04'],
    'another method': ['0', '01', PATH, '4.05', '4.05'],
    'an unknown method': ['0', '1f', '', '4.05', '4.05'],
    'a wish for JSON': ['0', '02', `${PATH} 6132`, '4.06', '4.06'],
  };
  for (const [what, [length, code, rest, ...expected]] of Object.entries(MESSAGES))
    it(`answers ${what} with ${expected[0]}, or with ${expected[1]} if it is not confirmable`, async () => {
      const after = `${length}${code}0007${rest}`;
      assert.deepEqual([await answerTo(`4${after}`), await answerTo(`5${after}`)], expected);
    });

  it('ignores acknowledgements, resets, other versions and less than a header', async () => {
    for (const hex of [`60020007${PATH}`, '69020007', '70000007', `80020007${PATH}`, `00020007${PATH}`, '400200'])
      assert.equal(await answerTo(hex), 'nothing', hex);
  });
});
