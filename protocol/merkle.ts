import { hash } from 'node:crypto';

// The tree of RFC 9162, section 2.1, over SHA-256. Sizes may pass 2^31, so no bit operator is used.

/** The leaves from `start` up to, but without, `end`. */
export interface Span {
  start: number;
  end: number;
}

export const HASH_BYTES = 32;
const NODE = Buffer.of(1);
const PAIR = Buffer.concat([NODE, Buffer.alloc(2 * HASH_BYTES)]);

// By way of text, which takes half the time of a buffer that is allocated by itself.
const sha256 = (data: Buffer | string): Buffer => Buffer.from(hash('sha256', data, 'binary'), 'binary');

export function leafHash(text: string): Buffer {
  return sha256(`\0${text}`);
}

function nodeHash(left: Buffer, right: Buffer): Buffer {
  return sha256(Buffer.concat([NODE, left, right]));
}

/** The root over complete subtrees, the largest first. */
export function joinSubtrees(hashes: readonly Buffer[]): Buffer {
  return hashes.length === 0 ? sha256('') : hashes.reduceRight((right, left) => nodeHash(left, right));
}

/** The complete subtrees of a span that the tree has as a node, the largest first. */
export function subtreesOf({ start, end }: Span): Span[] {
  if (start === end) return [];
  const middle = start + powerOfTwoBelow(end - start + 1);
  return [{ start, end: middle }, ...subtreesOf({ start: middle, end })];
}

/** A tree that is given its leaves in order, and keeps only what its next root needs. */
export class GrowingTree {
  /** `subtrees` are the hashes of `subtreesOf` the leaves so far. */
  constructor(
    public size = 0,
    private readonly subtrees: Buffer[] = [],
  ) {}

  /** Returns the hashes of the subtrees that end with this leaf: of 1 leaf, then of 2, 4 and so on. */
  add(leaf: Buffer): Buffer[] {
    const completed = [leaf];
    for (let count = ++this.size; count % 2 === 0; count /= 2)
      completed.push(nodeHash(this.subtrees.pop()!, completed.at(-1)!));
    this.subtrees.push(completed.at(-1)!);
    return completed;
  }

  get root(): Buffer {
    return joinSubtrees(this.subtrees);
  }
}

export function rootOf(leaves: readonly Buffer[]): Buffer {
  const tree = new GrowingTree();
  for (const leaf of leaves) tree.add(leaf);
  return tree.root;
}

/** The root over these texts, in hex. Every answer needs one, so it makes no buffer for each node. */
export function rootOfTexts(texts: readonly string[]): string {
  let level =
    texts.length === 0 ? [hash('sha256', '', 'binary')] : texts.map((text) => hash('sha256', `\0${text}`, 'binary'));
  while (level.length > 1) {
    const above: string[] = [];
    for (let at = 0; at + 1 < level.length; at += 2) {
      PAIR.write(level[at]! + level[at + 1]!, 1, 'binary');
      above.push(hash('sha256', PAIR, 'binary'));
    }
    level = level.length % 2 === 0 ? above : [...above, level.at(-1)!];
  }
  return Buffer.from(level[0]!, 'binary').toString('hex');
}

/** The nodes whose hashes make an inclusion proof, from the leaf upwards. */
export function inclusionPath(index: number, size: number): Span[] {
  return descend(index, size, ({ start, end }) => end - start === 1).siblings;
}

/** The same for a consistency proof. Its first node is left out where that is the whole earlier tree. */
export function consistencyPath(from: number, size: number): Span[] {
  if (from === 0 || from === size) return [];
  const { reached, siblings } = descend(from - 1, size, ({ end }) => end === from);
  return reached.start === 0 ? siblings : [reached, ...siblings];
}

/** Hashes in proofs and heads are hex. */
export function provesInclusion(
  leaf: Buffer,
  index: number,
  proof: readonly string[],
  head: { size: number; root: string },
): boolean {
  if (!(index >= 0 && index < head.size)) return false;
  const path = inclusionPath(index, head.size);
  if (path.length !== proof.length) return false;
  const root = path.reduce((below, { start }, step) => {
    const sibling = Buffer.from(proof[step]!, 'hex');
    return start > index ? nodeHash(below, sibling) : nodeHash(sibling, below);
  }, leaf);
  return root.toString('hex') === head.root;
}

export function provesConsistency(
  earlier: { size: number; root: string },
  later: { size: number; root: string },
  proof: readonly string[],
): boolean {
  if (earlier.size > later.size) return false;
  const path = consistencyPath(earlier.size, later.size);
  if (path.length !== proof.length) return false;
  if (path.length === 0) return earlier.size === 0 || earlier.root === later.root;
  const seeded = path[0]!.end === earlier.size;
  let old: Buffer = Buffer.from(seeded ? proof[0]! : earlier.root, 'hex');
  let grown = old;
  for (let step = Number(seeded); step < path.length; step++) {
    const sibling = Buffer.from(proof[step]!, 'hex');
    if (path[step]!.start >= earlier.size) grown = nodeHash(grown, sibling);
    else [old, grown] = [nodeHash(sibling, old), nodeHash(sibling, grown)];
  }
  return old.toString('hex') === earlier.root && grown.toString('hex') === later.root;
}

function descend(leaf: number, size: number, isLast: (node: Span) => boolean): { reached: Span; siblings: Span[] } {
  const siblings: Span[] = [];
  let node = { start: 0, end: size };
  while (!isLast(node)) {
    const middle = node.start + powerOfTwoBelow(node.end - node.start);
    const [left, right] = [
      { start: node.start, end: middle },
      { start: middle, end: node.end },
    ];
    siblings.unshift(leaf < middle ? right : left);
    node = leaf < middle ? left : right;
  }
  return { reached: node, siblings };
}

function powerOfTwoBelow(count: number): number {
  let power = 1;
  while (power * 2 < count) power *= 2;
  return power;
}
