// What the writer and the readers of an export agree on. docs/audit.md describes it.

/** A log from its first entry to its last. */
export const WHOLE_FORMAT = 'sekisho-audit/1';
/** A period, an archive file, or what is left in a gateway that has archived. */
export const PART_FORMAT = 'sekisho-audit/2';

/** The longest line that release 1 reads. Owners who would make a line longer follow it in lines of their own. */
export const LINE_BYTES = 4 * 2 ** 20;
/** Each such line but the last has this many. It is a power of two, so each line is a subtree of the owners' tree. */
export const OWNERS_PER_LINE = 8192;

export interface Header {
  format: typeof WHOLE_FORMAT | typeof PART_FORMAT;
  gateway: string;
  country: string;
  /** The index of the first entry, and the hashes of the complete subtrees before it, the largest first. */
  start: number;
  subtrees: string[];
  /** The archive file that ends where this begins, and whether the two were put in one folder. */
  previous?: { file: string; sameFolder: boolean };
}

export interface EntryLine<Entry = { index: number }> {
  entry: Entry;
  hash: string;
  owners?: string[];
  ownersFollow?: true;
  /** The index of an earlier entry of this file that has the same owners. */
  ownersAs?: number;
}
