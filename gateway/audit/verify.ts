import { createHash } from 'node:crypto';
import type { OnProgress } from '../../formats/sheet.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { messageOf, quote } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { closed, extensible, FLAG, listOf, Schema, TEXT } from '../../protocol/input/schema.js';
import { GrowingTree, leafHash, provesConsistency, subtreesOf } from '../../protocol/merkle.js';
import {
  checkpoint,
  type Countersignature,
  PROOF,
  readCountersignature,
  SIZE,
  type TreeHead,
} from '../../protocol/messages/checkpoint.js';
import { DIGEST } from '../../protocol/messages/fields.js';
import { archivedBy } from './entries.js';
import { type EntryLine, type Header, PART_FORMAT, WHOLE_FORMAT } from './export-format.js';
import { readLines } from './export-lines.js';
import { OWNERS_SCHEMA, type OwnersCommitment } from './owners/commitment.js';
import { signedByGateway } from './signers.js';
import { OwnersVerifier } from './verify-owners.js';

/** What is wrong with an export, and where. */
export class AuditFault extends Error {
  constructor(
    readonly file: string,
    readonly line: number,
    message: string,
  ) {
    super(message);
  }

  get place(): string {
    return `${this.file}, line ${this.line}`;
  }
}

/** A file that is sound in itself. The log had `size` entries and this `root` at its end. */
export interface VerifiedFile extends Header {
  file: string;
  lines: number;
  size: number;
  root: string;
  /** The CA's latest word that the file has been shown to agree with. It may be of a longer log. */
  countersigned?: Countersignature;
  /** How many entries of the log its own entries say have been archived. */
  archived: number;
}

export interface Expected {
  /** The gateway itself has no need of signatures, as it compares the root with its own. */
  anchors: readonly Anchor[] | 'no signatures';
  /** A countersignature that came from the CA itself. */
  latest?: Countersignature;
  /** The file that holds the entries before. It must end within this one, or where this one begins. */
  before?: VerifiedFile;
}

const headerSchema = new Schema<Header>(
  'first line',
  closed(
    { format: TEXT, gateway: TEXT, country: TEXT, start: SIZE, subtrees: PROOF },
    { previous: closed({ file: TEXT, sameFolder: FLAG }) },
  ),
);
const lineSchema = new Schema<EntryLine<{ index: number; owners?: OwnersCommitment }>>(
  'line',
  closed(
    { entry: extensible({ index: SIZE }, { owners: OWNERS_SCHEMA }), hash: DIGEST },
    { owners: listOf(TEXT), ownersFollow: { enum: [true] }, ownersAs: SIZE },
  ),
);
const proofSchema = new Schema<string[]>('proof', PROOF);

export async function verifyFile(file: string, expected: Expected, onProgress?: OnProgress): Promise<VerifiedFile> {
  let verifier: Verifier | undefined;
  let number = 0;
  try {
    for await (const lines of readLines(file, onProgress)) {
      for (const line of lines) {
        number++;
        const text = line.trim();
        if (text === '') continue;
        if (verifier) await verifier.read(text);
        else verifier = new Verifier(text, expected);
      }
    }
    if (!verifier) throw new Error('The file is empty.');
    return { ...verifier.finish(), file, lines: number };
  } catch (error) {
    throw faultOf(error, file, number);
  }
}

/** What a file says of itself. Nothing of it is proved yet. */
export async function readHeader(file: string): Promise<Header> {
  try {
    for await (const lines of readLines(file)) {
      const text = lines.find((line) => line.trim() !== '');
      if (text !== undefined) return headerIn(text.trim());
    }
    throw new Error('The file is empty.');
  } catch (error) {
    throw faultOf(error, file, 1);
  }
}

function faultOf(error: unknown, file: string, line: number): Error {
  if (error instanceof InputError) return error;
  const message = error instanceof SyntaxError ? 'The line is not JSON: it was changed or cut off.' : messageOf(error);
  return new AuditFault(file, line, message);
}

function parseLine(text: string): Record<string, unknown> | null {
  const line = JSON.parse(text) as Record<string, unknown> | null;
  // Two spellings of one value could show a reader what was never hashed.
  if (JSON.stringify(line) !== text) throw new Error('The line is not as the gateway wrote it.');
  return line;
}

function headerIn(text: string): Header {
  const line = parseLine(text);
  if (line?.['format'] === WHOLE_FORMAT)
    return {
      format: WHOLE_FORMAT,
      gateway: String(line['gateway']),
      country: String(line['country']),
      start: 0,
      subtrees: [],
    };
  if (line?.['format'] !== PART_FORMAT)
    throw new Error(`The first line does not name the format ${WHOLE_FORMAT} or ${PART_FORMAT}.`);
  const header = headerSchema.check(line);
  if (header.subtrees.length !== subtreesOf({ start: 0, end: header.start }).length)
    throw new Error(`The hashes in the first line are not those of ${header.start} entries.`);
  return header;
}

class Verifier {
  readonly #header: Header;
  readonly #tree: GrowingTree;
  readonly #lines = createHash('sha256');
  readonly #owners = new OwnersVerifier();
  /** Up to which size the gateway's checkpoints, and the CA's, have matched. */
  #checkpointed: number;
  #countersigned: Countersignature | undefined;
  /** A proof is of the entries so far, and so no more may come after it. */
  #isProved = false;
  #closed = false;
  #archived = 0;

  constructor(
    firstLine: string,
    private readonly expected: Expected,
  ) {
    const { gateway, country, start, subtrees } = (this.#header = headerIn(firstLine));
    const { latest, before } = expected;
    if (latest && latest.gateway !== gateway)
      throw new Error(
        `The export says that it is the log of ${quote(gateway)}, and the checkpoint is that of ${latest.gateway}. The line was changed, or one of the two is the wrong file.`,
      );
    if (before && (before.gateway !== gateway || before.country !== country))
      throw new Error(
        `This is the log of ${quote(gateway)} in ${quote(country)}, and ${before.file} is that of ${before.gateway} (${before.country}).`,
      );
    this.#tree = new GrowingTree(
      start,
      subtrees.map((hash) => Buffer.from(hash, 'hex')),
    );
    this.#checkpointed = start;
    this.#lines.update(`${firstLine}\n`);
    this.#compareWithExpected();
  }

  async read(text: string): Promise<void> {
    const line = parseLine(text);
    if (this.#closed) throw new Error('The line stands after the closing checkpoint.');
    if (this.#owners.awaitsMore) this.#owners.more(line);
    else if (typeof line?.['checkpoint'] === 'string') this.#checkpoint(line['checkpoint']);
    else if (typeof line?.['countersignature'] === 'string')
      this.#countersignature(line['countersignature'], line['proof']);
    else await this.#entry(line);
    this.#lines.update(text).update('\n');
  }

  finish(): Omit<VerifiedFile, 'file' | 'lines'> {
    const { size, root } = this.#tree;
    if (!this.#closed)
      throw new Error(
        `The file is cut off ${size === this.#header.start ? 'before its first entry' : `after entry ${size - 1}`}: its closing checkpoint is missing.`,
      );
    return {
      ...this.#header,
      size,
      root: root.toString('hex'),
      countersigned: this.#countersigned,
      archived: this.#archived,
    };
  }

  async #entry(parsed: unknown): Promise<void> {
    const line = lineSchema.check(parsed);
    const { entry, hash } = line;
    const { size } = this.#tree;
    if (this.#isProved) throw new Error(`Entry ${size} stands after the proof that ends the period.`);
    const leaf = leafHash(JSON.stringify(entry));
    if (leaf.toString('hex') !== hash) throw new Error(`Entry ${size} was changed: it does not match its hash.`);
    if (entry.index !== size)
      throw new Error(`Entry ${size} was removed or moved: entry ${entry.index} stands in its place.`);
    await this.#owners.entry(line);
    this.#archived = Math.max(this.#archived, archivedBy(entry) ?? 0);
    this.#tree.add(leaf);
    this.#compareWithExpected();
  }

  #compareWithExpected(): void {
    const { latest, before } = this.expected;
    const { size } = this.#tree;
    if (before?.size === size && before.root !== this.#tree.root.toString('hex'))
      throw new Error(
        `The file does not go on from ${before.file}: one of the two is of another log, or was rewritten.`,
      );
    if (latest?.size === size) this.#compare(latest);
  }

  #checkpoint(jws: string): void {
    const { anchors } = this.expected;
    if (anchors !== 'no signatures') {
      const { signer } = signedByGateway(checkpoint, jws, anchors, ({ at }) => Date.parse(at));
      this.#checkLog({ gateway: signer.name, country: signer.country });
    }
    const claims = checkpoint.unverifiedClaims(jws);
    this.#checkHead(claims, this.#checkpointed, "the gateway's checkpoint", 'was changed');
    this.#checkpointed = claims.size;
    this.#closed = claims.lines !== undefined;
    if (this.#closed && claims.lines !== this.#lines.copy().digest('hex'))
      throw new Error('A line that is no entry was changed, added or removed.');
  }

  #countersignature(jws: string, proof: unknown): void {
    const { anchors } = this.expected;
    // One under an anchor that the reader does not hold proves nothing, either way.
    const seen = anchors === 'no signatures' ? undefined : readCountersignature(jws, anchors);
    if (!seen) return;
    if (proof === undefined || this.#header.format === WHOLE_FORMAT) return this.#compare(seen);
    this.#checkLog(seen);
    const { size, root } = this.#tree;
    if (size === 0 || !provesConsistency({ size, root: root.toString('hex') }, seen, proofSchema.check(proof)))
      throw mismatch(`what the CA countersigned at ${seen.at}`, this.#countersignedUpTo, size, 'was rewritten');
    this.#isProved = true;
    this.#countersigned = seen;
  }

  get #countersignedUpTo(): number {
    return this.#countersigned?.size ?? this.#header.start;
  }

  #compare(seen: Countersignature): void {
    this.#checkLog(seen);
    this.#checkHead(seen, this.#countersignedUpTo, `what the CA countersigned at ${seen.at}`, 'was rewritten');
    this.#countersigned = seen;
  }

  #checkLog({ gateway, country }: { gateway: string; country: string }): void {
    if (gateway !== this.#header.gateway || country !== this.#header.country)
      throw new Error(`This signature is for ${gateway} (${country}), not for ${this.#header.gateway}.`);
  }

  #checkHead({ size, root }: TreeHead, goodUpTo: number, what: string, verdict: string): void {
    const held = this.#tree.size;
    if (size > held) throw new Error(`Entries ${held} to ${size - 1} are cut off: ${what} covers them.`);
    if (size < held || root !== this.#tree.root.toString('hex')) throw mismatch(what, goodUpTo, size, verdict);
  }
}

function mismatch(what: string, goodUpTo: number, size: number, verdict: string): Error {
  return new Error(
    `The log does not match ${what}: an entry from ${Math.min(goodUpTo, size - 1)} to ${size - 1} ${verdict}.`,
  );
}
