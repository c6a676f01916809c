import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createConnection } from 'node:net';
import { connect } from 'node:tls';

export interface Exchange {
  /** A whole HTTP request. */
  bytes: string | Buffer;
  /** Throws unless the answer is right. It is called for a sample. */
  check(body: Buffer): void;
}

export interface Target {
  url: string;
  /** Absent for plain HTTP. */
  tls?: object;
  /** The processes whose CPU time is counted. */
  pids: number[];
  next(): Exchange;
}

const CHECK_EVERY = 50;
const LAST_CHUNK = Buffer.from('\r\n0\r\n\r\n');

/** For a peer that streams JSON, which has no line ends of its own. */
function unchunked(body: Buffer) {
  return Buffer.from(
    body
      .toString()
      .split('\r\n')
      .filter((_, line) => line % 2 === 1)
      .join(''),
  );
}

export function post(path: string, body: string, headers = ''): string {
  return `POST ${path} HTTP/1.1\r\nhost: bench\r\n${headers}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
}

/** Milliseconds on a CPU, of all threads. It needs Linux. */
export function cpuMs(pid: number) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13).map(Number);
  return (user + system) * 10;
}

export function memoryOf(pid: number, which: 'VmRSS' | 'VmHWM') {
  return (Number(new RegExp(`${which}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) * 1024) / 1e6;
}

/**
 * Keeps one request under way on each connection. It writes HTTP by hand, since Node's own client would use more of the
 * machine than the servers do. Any answer but 200 is an error, unless its status is `tolerated`.
 */
export async function load(
  { url, tls, pids, next }: Target,
  { connections = 64, seconds = 2, tolerated = [] as number[], pace = 0 } = {},
) {
  const { hostname: host, port } = new URL(url);
  const sockets = Array.from({ length: connections }, () =>
    (tls ? connect({ host, port: Number(port), ...tls }) : createConnection(Number(port), host)).setNoDelay(),
  );
  await Promise.all(sockets.map((socket) => once(socket, tls ? 'secureConnect' : 'connect')));
  const before = pids.map(cpuMs);
  const start = performance.now();
  const statuses: Record<number, number> = {};
  let answered = 0;

  await Promise.all(
    sockets.map(
      (socket) =>
        new Promise<void>((resolve, reject) => {
          let exchange: Exchange;
          let sent = 0;
          let held: Buffer = Buffer.alloc(0);
          const send = () => {
            if (performance.now() - start >= seconds * 1000) return resolve();
            socket.write((exchange = next()).bytes);
            sent++;
          };
          socket.on('error', reject).on('close', () => reject(new Error('The server closed a connection.')));
          socket.on('data', (chunk: Buffer) => {
            held = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
            const end = held.indexOf('\r\n\r\n') + 4;
            const head = held.toString('latin1', 0, end);
            const length = /content-length: (\d+)/i.exec(head)?.[1];
            if (end < 4 || (length ? held.length < end + Number(length) : !held.subarray(-7).equals(LAST_CHUNK)))
              return;
            const [status, body] = [
              Number(head.slice(9, 12)),
              length ? held.subarray(end) : unchunked(held.subarray(end)),
            ];
            held = Buffer.alloc(0);
            statuses[status] = (statuses[status] ?? 0) + 1;
            try {
              assert.ok(status === 200 || tolerated.includes(status), status === 200 ? '' : body.toString());
              if (status === 200 && answered++ % CHECK_EVERY === 0) exchange.check(body);
            } catch (error) {
              return reject(error);
            }
            const due = pace && start + (sent * connections * 1000) / pace - performance.now();
            if (due > 0) setTimeout(send, due);
            else send();
          });
          send();
        }),
    ),
  ).finally(() => sockets.forEach((socket) => socket.destroy()));

  const elapsed = performance.now() - start;
  const cpu = pids.reduce((sum, pid, index) => sum + cpuMs(pid) - before[index], 0);
  return {
    rate: (answered / elapsed) * 1000,
    cpuUs: (cpu * 1000) / answered,
    latencyMs: (elapsed * connections) / answered,
    statuses,
  };
}

/** Runs each in turn, round after round, so that a change in the machine's mood falls on all alike. The first round warms up. */
export async function alternate<K extends string, T>(runs: Record<K, () => Promise<T>>, rounds = 7) {
  const results = Object.fromEntries(Object.keys(runs).map((name) => [name, []])) as unknown as Record<K, T[]>;
  for (let round = 0; round <= rounds; round++) {
    for (const name of Object.keys(runs) as K[]) {
      const result = await runs[name]();
      if (round > 0) results[name].push(result);
    }
  }
  return results;
}
