import { randomUUID } from 'node:crypto';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { closed, TEXT } from '../../../protocol/input/schema.js';
import { inclusionPath, leafHash, rootOf, rootOfTexts, type Span } from '../../../protocol/merkle.js';
import { SIZE } from '../../../protocol/messages/checkpoint.js';
import { DIGEST } from '../../../protocol/messages/fields.js';
/** Stands in an entry for its owners' pseudonyms, so that one owner can be shown to be among them without the others. */
export interface OwnersCommitment {
  count: number;
  salt: string;
  root: string;
}

export const OWNERS_SCHEMA = closed({ count: SIZE, salt: TEXT, root: DIGEST });

/** The salt keeps one owner's proof from showing that another owner recurs from one set of owners to the next. */
export function ownerLeaf(salt: string, pseudonym: string): Buffer {
  return leafHash(ownerText(salt, pseudonym));
}

function ownerText(salt: string, pseudonym: string): string {
  return `${salt} ${pseudonym}`;
}

export function commitTo(pseudonyms: readonly string[], salt: string = randomUUID()): OwnersCommitment {
  return {
    count: pseudonyms.length,
    salt,
    root: rootOfTexts(pseudonyms.map((pseudonym) => ownerText(salt, pseudonym))),
  };
}

/** The pseudonyms of an entry, in the order of its commitment. A long list makes them only as they are asked for. */
export interface OwnerList {
  length: number;
  slice(start: number, end: number): string[];
  indexOf(pseudonym: string): number;
}

/** A long list is hashed in pieces of this many leaves, which are subtrees of its tree. */
const PIECE = 8192;

function hashOfSpan(list: OwnerList, salt: string, { start, end }: Span): Buffer {
  return Buffer.from(commitTo(list.slice(start, end), salt).root, 'hex');
}

/** The hashes of a list's pieces. Other work goes on between them. */
export async function piecesOf(list: OwnerList, salt: string): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  for (let start = 0; start < list.length; start += PIECE) {
    if (start > 0) await yieldToEventLoop();
    pieces.push(hashOfSpan(list, salt, { start, end: Math.min(start + PIECE, list.length) }));
  }
  return pieces;
}

export function commitmentOf(count: number, salt: string, pieces: readonly Buffer[]): OwnersCommitment {
  return { count, salt, root: rootOf(pieces).toString('hex') };
}

/** The proof that a list has its pseudonym at this index. It holds only hashes. */
export function ownerProofOf(list: OwnerList, salt: string, pieces: readonly Buffer[], index: number): string[] {
  return inclusionPath(index, list.length).map(({ start, end }) => {
    const isWhole = start % PIECE === 0 && (end % PIECE === 0 || end === list.length);
    return (
      isWhole ? rootOf(pieces.slice(start / PIECE, Math.ceil(end / PIECE))) : hashOfSpan(list, salt, { start, end })
    ).toString('hex');
  });
}
