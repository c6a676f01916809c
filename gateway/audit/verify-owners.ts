import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import { type EntryLine, OWNERS_PER_LINE } from './export-format.js';
import { commitmentOf, commitTo, type OwnersCommitment, piecesOf } from './owners/commitment.js';

/** A list of more owners is remembered by its digest, which costs far less than its tree when it comes again. */
const WORTH_REMEMBERING = 256;

/** Checks that the owners in one export are those to whom its entries commit. */
export class OwnersVerifier {
  readonly #matched = new LRUCache<string, true>({ max: 1000 });
  /** The commitments of the entries whose owners followed in lines of their own. */
  readonly #long = new Map<number, OwnersCommitment>();
  #following: { index: number; commitment: OwnersCommitment; count: number; pieces: Buffer[] } | undefined;

  /** Whether the next line must be one of owners. */
  get awaitsMore(): boolean {
    return this.#following !== undefined;
  }

  async entry(line: EntryLine<{ index: number; owners?: OwnersCommitment }>): Promise<void> {
    const { entry, owners, ownersFollow, ownersAs } = line;
    const { index, owners: commitment } = entry;
    const ways = [owners, ownersFollow, ownersAs].filter((way) => way !== undefined).length;
    if (ways !== (commitment ? 1 : 0)) throw changed(index);
    if (!commitment) return;
    if (ownersFollow) this.#following = { index, commitment, count: 0, pieces: [] };
    else if (
      owners ? !(await this.#matches(commitment, owners)) : !isDeepStrictEqual(this.#long.get(ownersAs!), commitment)
    )
      throw changed(index);
  }

  more(line: Record<string, unknown> | null): void {
    const following = this.#following!;
    const { index, commitment, pieces } = following;
    const { owners, ...others } = line ?? {};
    if (
      !Array.isArray(owners) ||
      owners.length !== Math.min(OWNERS_PER_LINE, commitment.count - following.count) ||
      !owners.every((owner) => typeof owner === 'string') ||
      Object.keys(others).length > 0
    )
      throw changed(index);
    pieces.push(Buffer.from(commitTo(owners, commitment.salt).root, 'hex'));
    if ((following.count += owners.length) < commitment.count) return;
    if (commitmentOf(commitment.count, commitment.salt, pieces).root !== commitment.root) throw changed(index);
    this.#long.set(index, commitment);
    this.#following = undefined;
  }

  async #matches({ count, salt, root }: OwnersCommitment, owners: string[]): Promise<boolean> {
    if (count !== owners.length) return false;
    if (count <= WORTH_REMEMBERING) return commitTo(owners, salt).root === root;
    const digest = hash('sha256', JSON.stringify([salt, root, owners]));
    if (this.#matched.get(digest)) return true;
    if (commitmentOf(count, salt, await piecesOf(owners, salt)).root !== root) return false;
    this.#matched.set(digest, true);
    return true;
  }
}

function changed(index: number): Error {
  return new Error(`The owners of entry ${index} were changed.`);
}
