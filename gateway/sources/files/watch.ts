import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { RecordFile } from '../../../formats/records.js';
import { fileError, InputError, Issues } from '../../../protocol/input/issues.js';
import { lookUp } from '../../../protocol/names.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf } from '../../../runtime/database/engine.js';
import type { Lifetime } from '../../../runtime/service.js';
import type { HasConfig, HasDatabase, HasLog } from '../../database/context.js';
import { readFact, writeFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import { currentStamp, dropLeftovers, dropRetired, loadFile } from './load.js';
import { type FileSettings, mappingOf, recordFiles } from './settings.js';

const LOOK_EVERY_MS = 500;
const PROGRESS_EVERY_MS = 2000;

type LoadContext = HasDatabase & HasPseudonyms & HasLog;

/** Loads the data files and the owner list, and loads each again when it changes. Of several replicas, one does. */
export async function watchFiles(
  gateway: LoadContext & HasConfig<FileSettings> & { home: string },
  lifetime: Lifetime,
): Promise<void> {
  const { db, config, clock } = gateway;
  const files = recordFiles(config, gateway.home);
  let tidied: Promise<void> | undefined;
  const leads = async (): Promise<boolean> => {
    try {
      const leading = await engineOf(db).leads();
      await (tidied = leading ? (tidied ?? dropLeftovers(db, [...files.keys()])) : undefined);
      return leading;
    } catch (error) {
      tidied = undefined;
      throw error;
    }
  };

  const issues = new Issues();
  for (const [name, spec] of files) {
    const watched = new WatchedFile(gateway, name, spec, lifetime.signal);
    // A file that has gone bad leaves its last good load in service, unless that was mapped in another way.
    if ((await leads()) && !(await watched.hasLoad())) await issues.gather(() => watched.look());
    await lifetime.repeat(`loading ${name}`, LOOK_EVERY_MS, async () => {
      if (!(await leads())) return;
      await watched.look().catch(async (error: unknown) => {
        if (error instanceof InputError)
          await noteFault(db, name, error.redacted.replaceAll(spec.file, basename(spec.file)));
        throw error;
      });
      await noteFault(db, name, undefined);
    });
  }
  issues.throwIfAny();
  await lifetime.repeat('dropping old loads', 5000, async () => (await leads()) && dropRetired(db, clock()));
}

async function noteFault(db: GatewayDatabase, name: string, fault: string | undefined): Promise<void> {
  if (lookUp((await readFact(db, 'sourceFaults')) ?? {}, name) === fault) return;
  await write(db, async (tx) => {
    const others = Object.entries((await readFact(tx, 'sourceFaults')) ?? {}).filter(([other]) => other !== name);
    await writeFact(tx, 'sourceFaults', Object.fromEntries(fault === undefined ? others : [...others, [name, fault]]));
  });
}

class WatchedFile {
  readonly #mapping: string;
  #seen: string | undefined;
  /** The stamp of what the file held when it last looked like this. Copies on other machines have the same. */
  #read: { look: string; stamp: string } | undefined;
  #bad: { look: string; error: InputError } | undefined;

  constructor(
    private readonly gateway: LoadContext,
    private readonly name: string,
    private readonly spec: RecordFile,
    private readonly signal: AbortSignal,
  ) {
    this.#mapping = mappingOf(spec);
  }

  async hasLoad(): Promise<boolean> {
    return (await currentStamp(this.gateway.db, this.name))?.startsWith(this.#mapping) ?? false;
  }

  async look(): Promise<void> {
    const look = await this.#appearance();
    // A file that differs from the last look may still be being written.
    const settled = (this.#seen ?? look) === look;
    this.#seen = look;
    if (this.#bad && (!settled || this.#bad.look === look)) throw this.#bad.error;
    this.#bad = undefined;
    if (!settled) return;
    try {
      if (this.#read?.look !== look)
        this.#read = { look, stamp: `${this.#mapping} ${await digestOfFile(this.spec.file)}` };
      if (this.#read.stamp !== (await currentStamp(this.gateway.db, this.name)))
        await this.#load(look, this.#read.stamp);
    } catch (error) {
      if (error instanceof InputError) this.#bad = { look, error };
      throw error;
    }
  }

  async #load(look: string, stamp: string): Promise<void> {
    const { name, spec, signal } = this;
    const { db, clock, log } = this.gateway;
    let reported = performance.now();
    const onProgress = (share: number): void => {
      if (performance.now() - reported < PROGRESS_EVERY_MS) return;
      reported = performance.now();
      log.info({ progress: share }, `loading ${name}: ${Math.floor(share * 100)}%`);
    };
    const checkStillWanted = async (): Promise<void> => {
      signal.throwIfAborted();
      if ((await this.#appearance()) !== look)
        throw new InputError([{ file: spec.file, message: 'The file changed while it was read.' }]);
    };
    const pseudonyms = await this.gateway.pseudonyms();
    const rows = await loadFile(db, { name, spec, stamp, pseudonyms, onProgress, checkStillWanted }, clock);
    log.info({ rows }, `loaded ${name}`);
  }

  async #appearance(): Promise<string> {
    const { size, mtimeMs, ctimeMs } = await stat(this.spec.file).catch((cause) => {
      throw fileError(this.spec.file, cause);
    });
    return [size, mtimeMs, ctimeMs].join(' ');
  }
}

async function digestOfFile(file: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(file), hash).catch((cause) => Promise.reject(fileError(file, cause)));
  return hash.digest('hex');
}
