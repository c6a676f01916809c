import type { IncomingMessage } from 'node:http';
import { SekishoError } from '../errors.js';

/** Reads a message's exact bytes, and gives up as soon as they are known to pass `limit`. */
export function readBody(message: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const tooLarge = (): void => {
      message.pause();
      reject(new SekishoError('message-too-large', `The message is larger than the limit of ${limit} bytes.`));
    };
    if (Number(message.headers['content-length']) > limit) return tooLarge();
    const chunks: Buffer[] = [];
    let size = 0;
    message.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > limit) tooLarge();
      else chunks.push(chunk);
    });
    message.on('end', () => resolve(Buffer.concat(chunks)));
    message.on('error', (cause) =>
      reject(new SekishoError('peer-unreachable', 'The connection closed in the middle of a message.', { cause })),
    );
  });
}
