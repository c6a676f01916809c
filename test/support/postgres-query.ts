import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';

const PATIENCE_MS = 60_000;

let thread: Worker | undefined;

/** Runs SQL and blocks until it has the rows, so that a test reads PostgreSQL as it reads SQLite. `pg` runs in another thread. */
export function queryAndWait(url: string, text: string) {
  thread ??= new Worker(new URL('postgres-thread.js', import.meta.url), { execArgv: [] });
  thread.unref();
  const done = new Int32Array(new SharedArrayBuffer(4));
  const { port1: answers, port2: port } = new MessageChannel();
  thread.postMessage({ url, text, done, port }, [port]);
  Atomics.wait(done, 0, 0, PATIENCE_MS);
  const { rows, failure } = receiveMessageOnPort(answers)?.message ?? { failure: 'PostgreSQL did not answer.' };
  answers.close();
  if (failure !== undefined) throw new Error(`${failure}\n${text}`);
  return rows;
}
