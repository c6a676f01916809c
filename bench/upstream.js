// A broker that costs next to nothing: whatever a GET asks, it answers with the bytes that its parent sends it.
import { Buffer } from 'node:buffer';
import { createServer } from 'node:net';

process.once('message', ({ port, body }) => {
  const answer = Buffer.from(
    `HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
  );
  createServer({ noDelay: true }, (socket) => {
    let held = '';
    socket
      .on('error', () => undefined)
      .on('data', (chunk) => {
        const requests = (held + chunk.toString('latin1')).split('\r\n\r\n');
        held = requests.pop();
        for (const request of requests) socket[/^connection: close/im.test(request) ? 'end' : 'write'](answer);
      });
  }).listen(port, '127.0.0.1', () => process.send('ready'));
});
process.on('disconnect', () => process.exit());
