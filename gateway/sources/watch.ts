import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { RecordFile } from '../../policies/files/records.js';
import { fileError, InputError, Issues } from '../../protocol/input/issues.js';
import { lookUp } from '../../protocol/names.js';
import { digest } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import { engineOf } from '../../runtime/database/engine.js';
import type { Lifetime } from '../../runtime/service.js';
import type { Gateway } from '../gateway.js';
import { readFact, writeFact } from '../stores/facts.js';
import type { GatewayDatabase } from '../stores/schema.js';
import { currentStamp, dropLeftovers, dropRetired, loadFile } from './load.js';
import { recordFiles } from './settings.js';

const LOOK_EVERY_MS = 500;
const PROGRESS_EVERY_MS = 2000;

/** Loads the data files and the owner list, and loads each again when it changes. Of several replicas, one does. */
export async function watchFiles(gateway: Gateway, lifetime: Lifetime): Promise<void> {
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
  #bad: { stamp: string; error: InputError } | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly name: string,
    private readonly spec: RecordFile,
    private readonly signal: AbortSignal,
  ) {
    this.#mapping = digest(JSON.stringify(spec));
  }

  async hasLoad(): Promise<boolean> {
    return (await currentStamp(this.gateway.db, this.name))?.startsWith(this.#mapping) ?? false;
  }

  async look(): Promise<void> {
    const stamp = await this.#stamp();
    // A file that differs from the last look may still be being written.
    const settled = (this.#seen ?? stamp) === stamp;
    this.#seen = stamp;
    if (this.#bad && (!settled || this.#bad.stamp === stamp)) throw this.#bad.error;
    this.#bad = undefined;
    if (!settled || stamp === (await currentStamp(this.gateway.db, this.name))) return;
    try {
      await this.#load(stamp);
    } catch (error) {
      if (error instanceof InputError) this.#bad = { stamp, error };
      throw error;
    }
  }

  async #load(stamp: string): Promise<void> {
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
      if ((await this.#stamp()) !== stamp)
        throw new InputError([{ file: spec.file, message: 'The file changed while it was read.' }]);
    };
    const pseudonyms = await this.gateway.pseudonyms();
    const rows = await loadFile(db, { name, spec, stamp, pseudonyms, onProgress, checkStillWanted }, clock);
    log.info({ rows }, `loaded ${name}`);
  }

  async #stamp(): Promise<string> {
    const { size, mtimeMs, ctimeMs } = await stat(this.spec.file).catch((cause) => {
      throw fileError(this.spec.file, cause);
    });
    return [this.#mapping, size, mtimeMs, ctimeMs].join(' ');
  }
}
