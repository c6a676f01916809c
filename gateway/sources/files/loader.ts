import { dirname, join, relative, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RecordFile } from '../../../formats/records.js';
import { InputError } from '../../../protocol/input/issues.js';
import { digest } from '../../../protocol/suites.js';
import type { HasDatabase, HasLog } from '../../database/context.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import {
  FileChanged,
  type LoadedFile,
  type LoadOrder,
  NeedsNewTable,
  rowsIn,
  TakenOver,
  type WantedFile,
} from './contents.js';
import { noteFault } from './faults.js';
import { type CurrentLoad, currentLoad, loadWhole } from './load.js';
import { matchingFiles } from './matching.js';
import { mappingOf } from './settings.js';
import { updateLoad } from './update.js';
import { GROWS_AFTER, LOOK_EVERY_MS, RESTS, WatchedFile } from './watched-file.js';

const PROGRESS_EVERY_MS = 2000;
/** After this many looks of waiting for a file to rest, its data counts as stale. */
const LONGEST_WAIT = GROWS_AFTER.replacing + RESTS.shrunk;

export type LoadContext = HasDatabase & HasPseudonyms & HasLog;

/** Keeps the load of one data ID, or of the owner list, equal to its files. */
export class Loader {
  readonly #mapping: string;
  /** By key, in the order of their names. Undefined before the first look. */
  #watched: Map<string, WatchedFile> | undefined;
  #load: CurrentLoad | undefined;
  /** Looks for which no more files have gone, and for which a load has had to wait. */
  #sinceRemoval = Infinity;
  #waited = 0;
  /** The last failure, which stands until the files are sound again. With `wanted`, the same files are not tried again. */
  #bad: { error: InputError; wanted?: string } | undefined;

  constructor(
    private readonly gateway: LoadContext,
    private readonly name: string,
    private readonly spec: RecordFile,
    private readonly signal: AbortSignal,
  ) {
    this.#mapping = mappingOf(spec);
  }

  async hasLoad(): Promise<boolean> {
    return (await this.#current()) !== undefined;
  }

  /** Looks at the files once, and loads what is new and ready. Throws for as long as they cannot be loaded. */
  async look(): Promise<void> {
    const { db } = this.gateway;
    try {
      if (await this.#catchUp()) {
        this.#bad = undefined;
        this.#waited = 0;
        return await noteFault(db, this.name, undefined);
      }
      if (++this.#waited > LONGEST_WAIT)
        throw new InputError([
          { file: this.spec.file, message: 'A file keeps being rewritten, and so is not loaded.' },
        ]);
      if (this.#bad) throw this.#bad.error;
    } catch (error) {
      if (error instanceof InputError && error !== this.#bad?.error) this.#bad = { error };
      if (!this.signal.aborted && !(error instanceof TakenOver)) await noteFault(db, this.name, describeFault(error));
      throw error;
    }
  }

  /** Returns whether the load now has all that is ready. */
  async #catchUp(): Promise<boolean> {
    const load = await this.#current();
    const held = new Map(load?.contents?.files.map((file) => [file.key, file]));
    const files = await this.#wantedFiles(held);
    if (!files) return false;
    const isLoaded = ({ bytes, continues }: WantedFile): boolean => bytes === continues?.bytes;
    if (files.length === held.size && files.every(isLoaded)) return true;
    const wanted = files.map((file) => `${file.key} ${file.digest}`).join();
    if (this.#bad?.wanted === wanted) throw this.#bad.error;
    try {
      await this.#loadFiles(files, load);
      return true;
    } catch (error) {
      if (error instanceof FileChanged) return false;
      if (error instanceof InputError) this.#bad = { error, wanted };
      throw error;
    }
  }

  /** Undefined while a file that is loaded may be in the middle of being replaced. A new file that is not ready is left out. */
  async #wantedFiles(held: Map<string, LoadedFile>): Promise<WantedFile[] | undefined> {
    const isFirstLook = this.#watched === undefined;
    const watched = await this.#lookAtEach();
    if (isFirstLook) {
      for (const [key, file] of watched) await file.doubtRest(held.get(key), this.#looksSince(file.modifiedAt));
      await this.#lookAgainAtFresh(watched, held);
    }
    if (this.#sinceRemoval < RESTS.doubtful && [...held.keys()].some((key) => !watched.has(key))) return undefined;
    const files: WantedFile[] = [];
    for (const [key, file] of watched) {
      const wanted = await file.wanted(held.get(key));
      if (wanted) files.push(wanted);
      else if (held.has(key) || (held.size === 0 && this.#load)) return undefined;
    }
    // The file that is left out may be the one at fault, and still be so.
    return files.length === 0 || (this.#bad && files.length < watched.size) ? undefined : files;
  }

  async #lookAtEach(): Promise<Map<string, WatchedFile>> {
    const { spec } = this;
    const before = this.#watched;
    this.#watched ??= new Map();
    const watched = new Map<string, WatchedFile>();
    // At a start, files count as being at rest. A last line that may be cut still gets what is left of its time.
    const restedFor = (modifiedAt: number): number =>
      before ? 0 : Math.max(RESTS.shrunk, this.#looksSince(modifiedAt));
    for (const path of await matchingFiles(spec.file)) {
      // The same for copies of the files on another machine.
      const key = digest(relative(dirname(spec.file), path));
      const file = before?.get(key) ?? new WatchedFile({ ...spec, file: path }, key);
      await file.look(restedFor);
      watched.set(key, file);
    }
    this.#sinceRemoval = [...this.#watched.keys()].every((key) => watched.has(key)) ? this.#sinceRemoval + 1 : 0;
    return (this.#watched = watched);
  }

  #looksSince(time: number): number {
    return Math.max(0, this.gateway.clock() - time) / LOOK_EVERY_MS;
  }

  /** A start has no earlier look to go by. It waits for a second one only where a file is both just written and doubtful. */
  async #lookAgainAtFresh(watched: Map<string, WatchedFile>, held: Map<string, LoadedFile>): Promise<void> {
    for (const [key, file] of watched) {
      if (this.gateway.clock() - file.modifiedAt > LOOK_EVERY_MS || !(await file.isDoubtful(held.get(key)))) continue;
      await sleep(LOOK_EVERY_MS, undefined, { signal: this.signal });
      for (const each of watched.values()) await each.look();
      return;
    }
  }

  async #loadFiles(files: WantedFile[], load: CurrentLoad | undefined): Promise<void> {
    const { name, spec, signal } = this;
    const { db, clock, log } = this.gateway;
    let reported = performance.now();
    const onProgress = (share: number): void => {
      if (performance.now() - reported < PROGRESS_EVERY_MS) return;
      reported = performance.now();
      log.info({ progress: share }, `loading ${name}: ${Math.floor(share * 100)}%`);
    };
    const order: LoadOrder = { name, spec, files, signal, onProgress, pseudonyms: await this.gateway.pseudonyms() };
    if (!load) await loadWhole(db, order, clock);
    else
      await updateLoad(db, order, load, clock).catch((error: unknown) => {
        if (!(error instanceof NeedsNewTable)) throw error;
        return loadWhole(db, order, clock);
      });
    const loaded = (await this.#current())?.contents?.files ?? [];
    log.info({ rows: rowsIn(loaded), files: loaded.length }, `loaded ${name}`);
  }

  /** A load that was mapped in another way is of no use. */
  async #current(): Promise<CurrentLoad | undefined> {
    const load = await currentLoad(this.gateway.db, this.name, this.#load);
    return (this.#load = load?.stamp.startsWith(this.#mapping) ? load : undefined);
  }
}

/** For the admin's page: without the text of any cell, or the folders of this machine. */
function describeFault(error: unknown): string {
  if (!(error instanceof InputError)) return 'The rows could not be stored. The log says why.';
  return [...new Set(error.issues.map(({ file }) => file))].reduce(
    (text, file) => text.replaceAll(join(dirname(file), sep), ''),
    error.redacted,
  );
}
