import { createHash, type Hash } from 'node:crypto';
import { createReadStream, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { completeRecords, type RecordFile } from '../../../formats/records.js';
import { wasCutAt } from '../../../formats/text-file.js';
import { fileError, InputError } from '../../../protocol/input/issues.js';
import { FileChanged, type LoadedFile, type WantedFile } from './contents.js';

export const LOOK_EVERY_MS = 500;

/** No file says that its writer has finished. The more it looks cut, the more looks it must stay unchanged. docs/files.md states these. */
export const RESTS = {
  /** A workbook or JSON document, which is refused if it is cut; or a file that arrives with its last line ended. */
  whole: 1,
  /** A file without a final line end, one that was rewritten in place, or one that is gone. */
  doubtful: 5,
  /** Rewritten in place, and shorter than it was. */
  shrunk: 10,
  /** A last line without its end, in a file that has grown by whole lines so far. */
  cutLine: 30,
};

/** At how many looks a file that never rests must have changed, to count as a growing one. */
export const GROWS_AFTER = { arriving: 5, replacing: 120 };

/** Follows one file from look to look, to tell how much of it may be loaded. */
export class WatchedFile {
  #stats: Stats | undefined;
  /** Looks since it last changed. */
  #quiet = 0;
  /** Looks at which it has changed since it was last finished, or found to begin as it was loaded. */
  #changes = 0;
  /** Its inode at that time. A file that is renamed into its place has another. */
  #inode: number | undefined;
  /** What has been worked out since it last changed: hashes of its first bytes, by their number, and `completeRecords`. */
  #hashes = new Map<number, Hash>();
  #complete: { bytes: number | undefined } | undefined;

  constructor(
    private readonly spec: RecordFile,
    private readonly key: string,
  ) {}

  /** A file that is seen for the first time is taken to have been unchanged for `restedFor` looks. */
  async look(restedFor: (modifiedAt: number) => number = () => 0): Promise<void> {
    const stats = await this.#stat();
    if (this.#stats && looksSame(this.#stats, stats)) return void this.#quiet++;
    this.#quiet = this.#stats ? 0 : restedFor(stats.mtimeMs);
    this.#changes++;
    this.#stats = stats;
    this.#hashes = new Map();
    this.#complete = undefined;
  }

  get modifiedAt(): number {
    return this.#stats!.mtimeMs;
  }

  /** Whether it shows signs of being half written: it ends inside a record, or differs from what was loaded. */
  async isDoubtful(held: LoadedFile | undefined): Promise<boolean> {
    const { size } = this.#stats!;
    if (held) return held.bytes !== size || held.digest !== (await this.#digestOf(size));
    return ((await this.#completeBytes()) ?? size) < size;
  }

  /** Takes back a rest that was only assumed, where it ends inside a record although what was loaded did not. */
  async doubtRest(held: LoadedFile | undefined, knownRest: number): Promise<void> {
    if (!held?.bookmark || held.endsBare || knownRest >= this.#quiet) return;
    const { size } = this.#stats!;
    if (((await this.#completeBytes()) ?? size) < size) this.#quiet = knownRest;
  }

  /** What to load of it, given what is loaded. Undefined while it may be half written. */
  async wanted(held: LoadedFile | undefined): Promise<WantedFile | undefined> {
    const stats = this.#stats!;
    const { size } = stats;
    const mayContinue = held && (held.bytes === size || (held.bookmark && held.bytes < size));
    const begins = mayContinue && held.digest === (await this.#digestOf(held.bytes)) ? held : undefined;
    const complete = begins?.bytes === size ? begins.bookmark && size : await this.#completeBytes(begins);
    const endedBare = begins?.endsBare && !(await this.#wasCut(begins));
    const bytes = begins ? this.#bytesOfGrown(endedBare, complete ?? size) : this.#bytesOfOther(held, complete);
    if (bytes === undefined) return undefined;
    if (begins || this.#quiet > 0) [this.#changes, this.#inode] = [0, stats.ino];
    const digest = await this.#digestOf(bytes);
    // The last line that was loaded may turn out to have been cut.
    const continues = begins && begins.bytes <= bytes ? begins : undefined;
    const hasLines = complete !== undefined;
    return {
      key: this.key,
      path: this.spec.file,
      bytes,
      digest,
      hasLines,
      continues,
      endsBare: (continues && endedBare) || (hasLines && complete < bytes),
      verify: async () => {
        const now = await stat(this.spec.file).catch(() => undefined);
        if (now && looksSame(stats, now)) return;
        // Rows may be added meanwhile, but not to a line that was taken as finished.
        const mayHaveGrown = now && hasLines && bytes <= complete && now.size > size;
        if (!mayHaveGrown || (await this.#hash(createHash('sha256'), 0, bytes)).digest('hex') !== digest)
          throw new FileChanged();
      },
    };
  }

  async #wasCut({ bytes, bookmark }: LoadedFile): Promise<boolean> {
    if (!bookmark || bytes === this.#stats!.size) return false;
    const { file } = this.spec;
    return wasCutAt(file, bookmark).catch((cause) => Promise.reject(fileError(file, cause)));
  }

  #bytesOfGrown(endedBare: boolean | undefined, complete: number): number | undefined {
    if (this.#quiet >= (endedBare ? RESTS.doubtful : RESTS.cutLine)) return this.#stats!.size;
    return complete > 0 ? complete : undefined;
  }

  #bytesOfOther(held: LoadedFile | undefined, complete: number | undefined): number | undefined {
    const { size, ino } = this.#stats!;
    if (complete === undefined) return this.#quiet >= RESTS.whole ? size : undefined;
    const inPlace = held !== undefined && (this.#inode ?? ino) === ino;
    const rest = inPlace && size < held.bytes ? 'shrunk' : inPlace || complete < size || !size ? 'doubtful' : 'whole';
    if (this.#quiet >= RESTS[rest]) return size;
    const isGrowing = !inPlace && this.#changes > GROWS_AFTER[held ? 'replacing' : 'arriving'];
    return isGrowing && complete > 0 ? complete : undefined;
  }

  async #completeBytes(held?: LoadedFile): Promise<number | undefined> {
    const find = (): Promise<number | undefined> =>
      completeRecords(this.spec, this.#stats!.size, held?.bookmark).catch((error: unknown) => {
        // Whatever is wrong with the file, loading it will say so once it rests.
        if (error instanceof InputError) return undefined;
        throw fileError(this.spec.file, error);
      });
    return (this.#complete ??= { bytes: await find() }).bytes;
  }

  /** Goes on from the longest start that has been hashed, so that no byte is read twice. */
  async #digestOf(bytes: number): Promise<string> {
    const from = Math.max(0, ...[...this.#hashes.keys()].filter((known) => known <= bytes));
    const hash = await this.#hash(this.#hashes.get(from)?.copy() ?? createHash('sha256'), from, bytes);
    this.#hashes.set(bytes, hash);
    return hash.copy().digest('hex');
  }

  async #hash(hash: Hash, start: number, end: number): Promise<Hash> {
    if (start === end) return hash;
    try {
      const chunks = createReadStream(this.spec.file, { start, end: end - 1, highWaterMark: 1024 * 1024 });
      for await (const chunk of chunks as AsyncIterable<Buffer>) hash.update(chunk);
      return hash;
    } catch (cause) {
      throw fileError(this.spec.file, cause);
    }
  }

  async #stat(): Promise<Stats> {
    const { file } = this.spec;
    const stats = await stat(file).catch((cause) => Promise.reject(fileError(file, cause)));
    if (!stats.isFile()) throw new InputError([{ file, message: 'A file is needed here.' }]);
    return stats;
  }
}

function looksSame(a: Stats, b: Stats): boolean {
  return a.ino === b.ino && a.size === b.size && a.mtimeMs === b.mtimeMs && a.ctimeMs === b.ctimeMs;
}
