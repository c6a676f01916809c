import { createReadStream } from 'node:fs';

/** A part of a file. `end` is the offset after its last byte. Either may be left out for the file's own. */
export interface ByteRange {
  start?: number;
  end?: number;
}

export async function* bytesOf(file: string, { start = 0, end = Infinity }: ByteRange): AsyncGenerator<Buffer> {
  if (start < end) yield* createReadStream(file, { start, end: end - 1 }) as AsyncIterable<Buffer>;
}
