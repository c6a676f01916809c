// The other end of postgres-query.ts.
import { parentPort } from 'node:worker_threads';
import pg from 'pg';

parentPort.on('message', async ({ url, text, done, port }) => {
  // A connection for each query: tests stop and crash the server between them.
  const client = new pg.Client(url).on('error', () => undefined);
  try {
    await client.connect();
    port.postMessage({ rows: (await client.query(text)).rows });
  } catch (error) {
    port.postMessage({ failure: error.message });
  }
  await client.end();
  Atomics.store(done, 0, 1);
  Atomics.notify(done, 0);
});
