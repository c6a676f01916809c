import type { Bookmark, RecordFile } from '../../../formats/records.js';
import type { Pseudonyms } from '../../secrets/pseudonyms.js';

/** The first bytes of a file, or all. */
export interface Extent {
  bytes: number;
  digest: string;
}

/** What a load holds of one file. */
export interface LoadedFile extends Extent {
  /** A digest of the file's name, which may itself be personal. */
  key: string;
  /** The positions of its rows. Without any, `last` is just before `first`. */
  first: number;
  last: number;
  /** Absent where the file can only be read whole. */
  bookmark?: Bookmark;
  /** Whether it has been seen finished without a final line end. */
  endsBare?: boolean;
}

export interface Contents {
  /** In the order of their names, which is also that of their positions. */
  files: LoadedFile[];
  /** By field: no value has more bytes of text. */
  longest: number[];
}

/** What a load is to hold of one file. */
export interface WantedFile extends Extent, Pick<LoadedFile, 'key' | 'endsBare'> {
  path: string;
  /** Whether it is read line by line. */
  hasLines: boolean;
  /** What the current load holds of it, if that is still how the file begins. */
  continues?: LoadedFile;
  /** Throws `FileChanged` unless these bytes are still what they were. */
  verify(): Promise<void>;
}

export interface LoadOrder {
  name: string;
  spec: RecordFile;
  files: WantedFile[];
  /** Rows of erased owners are not loaded. */
  pseudonyms: Pseudonyms;
  signal: AbortSignal;
  onProgress: (share: number) => void;
}

/** No fault: the file is read again once it has come to rest. */
export class FileChanged extends Error {}

/** No fault of the files either. */
export class TakenOver extends Error {
  constructor() {
    super('Another replica has taken over this load.');
  }
}

/** The change cannot be made in the current table, so all files go into a new one. */
export class NeedsNewTable extends Error {}

export function rowsIn(ranges: { first: number; last: number }[]): number {
  return ranges.reduce((sum, { first, last }) => sum + (last - first + 1), 0);
}
