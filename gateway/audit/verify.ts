import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { messageOf, quote } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { closed, extensible, listOf, Schema, TEXT } from '../../protocol/input/schema.js';
import { GrowingTree, leafHash } from '../../protocol/merkle.js';
import {
  checkpoint,
  type Countersignature,
  readCountersignature,
  SIZE,
  type TreeHead,
} from '../../protocol/messages/checkpoint.js';
import { DIGEST } from '../../protocol/messages/fields.js';
import { EXPORT_FORMAT } from './export.js';
import { commitTo, OWNERS_SCHEMA, type OwnersCommitment } from './owners/commitment.js';
import { signedByGateway } from './signers.js';

/** What is wrong with an export, and where. */
export class AuditFault extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Verified {
  gateway: string;
  country: string;
  entries: number;
  /** The CA's latest word in the file. Entries beyond its size rest on the gateway's word alone. */
  countersigned: Countersignature;
}

const lineSchema = new Schema<{ entry: { index: number; owners?: OwnersCommitment }; hash: string; owners?: string[] }>(
  'line',
  closed({ entry: extensible({ index: SIZE }, { owners: OWNERS_SCHEMA }), hash: DIGEST }, { owners: listOf(TEXT) }),
);

/** Checks an export against a CA's anchors, and against a countersignature that came from the CA itself, if given. */
export async function verifyExport(
  lines: AsyncIterable<string>,
  anchors: readonly Anchor[],
  latest?: Countersignature,
): Promise<Verified> {
  const verifier = new Verifier(anchors, latest);
  let number = 0;
  try {
    for await (const line of lines) {
      number++;
      if (line.trim() !== '') verifier.read(line.trim());
    }
    return verifier.finish();
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new AuditFault(
      number,
      error instanceof SyntaxError ? 'The line is not JSON: it was changed or cut off.' : messageOf(error),
    );
  }
}

class Verifier {
  readonly #tree = new GrowingTree();
  readonly #lines = createHash('sha256');
  #log: { gateway: string; country: string } | undefined;
  /** Up to which size the gateway's checkpoints, and the CA's, have matched. */
  #checkpointed = 0;
  #countersigned: Countersignature | undefined;
  #closed = false;

  constructor(
    private readonly anchors: readonly Anchor[],
    private readonly latest: Countersignature | undefined,
  ) {}

  read(text: string): void {
    const line = JSON.parse(text) as Record<string, unknown> | null;
    if (this.#closed) throw new Error('The line stands after the closing checkpoint.');
    // Two spellings of one value could show a reader what was never hashed.
    if (JSON.stringify(line) !== text) throw new Error('The line is not as the gateway wrote it.');
    if (!this.#log) this.#open(line);
    else if (typeof line?.['checkpoint'] === 'string') this.#checkpoint(line['checkpoint']);
    else if (typeof line?.['countersignature'] === 'string') this.#countersignature(line['countersignature']);
    else this.#entry(line);
    this.#lines.update(`${text}\n`);
  }

  finish(): Verified {
    const { size } = this.#tree;
    if (!this.#log) throw new Error('The file is empty.');
    if (!this.#closed)
      throw new Error(
        `The file is cut off ${size === 0 ? 'before its first entry' : `after entry ${size - 1}`}: its closing checkpoint is missing.`,
      );
    if (this.latest && this.latest.size > size)
      throw new Error(
        `Entries ${size} to ${this.latest.size - 1} are cut off, or the export was made before the checkpoint of ${this.latest.at}.`,
      );
    if (!this.#countersigned)
      throw new Error(
        'The CA has countersigned none of these entries, so the gateway could have written them at any time.',
      );
    return { ...this.#log, entries: size, countersigned: this.#countersigned };
  }

  #open(line: Record<string, unknown> | null): void {
    if (line?.['format'] !== EXPORT_FORMAT)
      throw new Error(`The first line does not name the format ${EXPORT_FORMAT}.`);
    this.#log = { gateway: String(line['gateway']), country: String(line['country']) };
    const { latest } = this;
    if (latest && latest.gateway !== this.#log.gateway)
      throw new Error(
        `The export says that it is the log of ${quote(this.#log.gateway)}, and the checkpoint is that of ${latest.gateway}. The line was changed, or one of the two is the wrong file.`,
      );
  }

  #entry(line: unknown): void {
    const { entry, hash, owners } = lineSchema.check(line);
    const { size } = this.#tree;
    const leaf = leafHash(JSON.stringify(entry));
    if (leaf.toString('hex') !== hash) throw new Error(`Entry ${size} was changed: it does not match its hash.`);
    if (entry.index !== size)
      throw new Error(`Entry ${size} was removed or moved: entry ${entry.index} stands in its place.`);
    if (!isDeepStrictEqual(entry.owners, owners && commitTo(owners, entry.owners?.salt ?? '')))
      throw new Error(`The owners of entry ${size} were changed.`);
    this.#tree.add(leaf);
    if (this.latest?.size === size + 1) this.#compare(this.latest);
  }

  #checkpoint(jws: string): void {
    const { claims, signer } = signedByGateway(checkpoint, jws, this.anchors, ({ at }) => Date.parse(at));
    this.#checkLog({ gateway: signer.name, country: signer.country });
    this.#checkHead(claims, this.#checkpointed, "the gateway's checkpoint", 'was changed');
    this.#checkpointed = claims.size;
    this.#closed = claims.lines !== undefined;
    if (this.#closed && claims.lines !== this.#lines.copy().digest('hex'))
      throw new Error('A line that is no entry was changed, added or removed.');
  }

  #countersignature(jws: string): void {
    // One under an anchor that the reader does not hold proves nothing, either way.
    const seen = readCountersignature(jws, this.anchors);
    if (seen) this.#compare(seen);
  }

  #compare(seen: Countersignature): void {
    this.#checkLog(seen);
    this.#checkHead(seen, this.#countersigned?.size ?? 0, `what the CA countersigned at ${seen.at}`, 'was rewritten');
    this.#countersigned = seen;
  }

  #checkLog({ gateway, country }: { gateway: string; country: string }): void {
    if (gateway !== this.#log!.gateway || country !== this.#log!.country)
      throw new Error(`This signature is for ${gateway} (${country}), not for ${this.#log!.gateway}.`);
  }

  #checkHead({ size, root }: TreeHead, goodUpTo: number, what: string, verdict: string): void {
    const held = this.#tree.size;
    if (size > held) throw new Error(`Entries ${held} to ${size - 1} are cut off: ${what} covers them.`);
    if (size < held || root !== this.#tree.root.toString('hex'))
      throw new Error(
        `The log does not match ${what}: an entry from ${Math.min(goodUpTo, size - 1)} to ${size - 1} ${verdict}.`,
      );
  }
}
