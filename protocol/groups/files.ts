import { createHash } from 'node:crypto';
import type { Identity } from '../certificates/certificate.js';
import type { Trust } from '../certificates/trust.js';
import { codeOf, SekishoError } from '../errors.js';
import { frame } from '../frame.js';
import { Suite } from '../suites.js';
import { fileEnd, fileHead, type Lock } from './messages.js';

// A file is MAGIC and then pieces, each after its length in four bytes: the signed head, sealed chunks, an empty piece, the signed end.

const MAGIC = Buffer.from('sekisho-group/1\n');
const LONGEST_PIECE = 2 ** 20;

export async function* sealFile(
  contents: AsyncIterable<Buffer>,
  lock: Lock,
  key: Buffer,
  identity: Identity,
): AsyncGenerator<Buffer> {
  const suite = new Suite(lock.suite);
  const whole = createHash('sha256');
  const piece = (bytes: Buffer): Buffer => {
    const framed = Buffer.concat([Buffer.alloc(4), bytes]);
    framed.writeUInt32BE(bytes.length);
    whole.update(bytes);
    return framed;
  };
  yield MAGIC;
  yield piece(Buffer.from(fileHead.sign(lock, identity.key, identity.certificate)));
  let index = 0;
  for await (const chunk of contents) yield piece(suite.seal(key, chunkContext(index++), chunk));
  yield piece(Buffer.alloc(0));
  yield piece(Buffer.from(fileEnd.sign({ digest: whole.copy().digest('hex') }, identity.key)));
}

/** What it yields is the gateway's only once it has ended without an error. */
export async function* openFile(
  bytes: AsyncIterable<Buffer>,
  trust: Trust,
  unlock: (lock: Lock, country: string) => Promise<Buffer>,
): AsyncGenerator<Buffer> {
  const pieces = piecesOf(bytes);
  const whole = createHash('sha256');
  const next = async (): Promise<Buffer> => {
    const piece = await pieces.next();
    if (piece.done) throw altered();
    whole.update(piece.value);
    return piece.value;
  };
  const intact = <T>(read: () => T): T => {
    try {
      return read();
    } catch (error) {
      throw ['signature-invalid', 'message-malformed', 'certificate-malformed', 'certificate-altered'].includes(
        codeOf(error) ?? '',
      )
        ? altered()
        : error;
    }
  };
  const head = (await next()).toString();
  // A file is kept for longer than a certificate lasts.
  const signer = intact(() =>
    trust.verify(fileHead.signerOf(head), { role: 'gateway' }, Date.parse(fileHead.unverifiedClaims(head).at)),
  );
  const lock = intact(() => fileHead.verify(head, signer.publicKey));
  const [suite, key] = [new Suite(lock.suite), await unlock(lock, signer.country)];
  for (let index = 0, sealed; (sealed = await next()).length > 0; index++) {
    const chunk = suite.open(key, chunkContext(index), sealed);
    if (!chunk) throw altered();
    yield chunk;
  }
  const expected = whole.copy().digest('hex');
  const end = (await next()).toString();
  if (intact(() => fileEnd.verify(end, signer.publicKey)).digest !== expected || !(await pieces.next()).done)
    throw altered();
}

async function* piecesOf(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let held: Buffer = Buffer.alloc(0);
  let begun = false;
  // Joining at every chunk would take quadratic time where they are small, as from a slow pipe.
  const waiting: Buffer[] = [];
  let lacking = 0;
  for await (const chunk of bytes) {
    waiting.push(chunk);
    if ((lacking -= chunk.length) > 0) continue;
    held = Buffer.concat([held, ...waiting.splice(0)]);
    if (!begun && held.length >= MAGIC.length) {
      if (!(begun = held.subarray(0, MAGIC.length).equals(MAGIC))) break;
      held = held.subarray(MAGIC.length);
    }
    while (begun && held.length >= 4) {
      const end = 4 + held.readUInt32BE();
      if (end > LONGEST_PIECE) throw altered();
      if ((lacking = end - held.length) > 0) break;
      yield held.subarray(4, end);
      held = held.subarray(end);
    }
  }
  if (!begun) throw new SekishoError('input-invalid', 'This is not a file that "sekisho group encrypt" made.');
  if (held.length > 0) throw altered();
}

function chunkContext(index: number): Buffer {
  return frame('sekisho/1 group file', String(index));
}

function altered(): SekishoError {
  return new SekishoError('answer-altered', 'The file has been changed or cut short. Nothing was written.');
}
