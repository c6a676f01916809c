import type { Writable } from 'node:stream';

/** Where a command writes. */
export interface Streams {
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable & { isTTY?: boolean };
}

let current: Streams = process;

/** The streams of the running command. Commands write to these, never to the process's own. */
export function streams(): Streams {
  return current;
}

/** Sends all output to these streams until the work ends. Two calls must not overlap. */
export async function withStreams<T>(output: Streams, work: () => Promise<T>): Promise<T> {
  current = output;
  try {
    return await work();
  } finally {
    current = process;
  }
}
