import { LRUCache } from 'lru-cache';
import { SekishoError } from '../../protocol/errors.js';
import { type Fields, listFields } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import type { HasConfig, HasDatabase } from '../database/context.js';
import type { HasKeys } from '../secrets/keys.js';
import { LoadedTable } from '../sources/files/loaded-table.js';
import { type FileSettings, mappingOf, OWNER_LIST, recordFiles } from '../sources/files/settings.js';
import { kindOfSetting } from '../sources/settings.js';
import type { LiveSource, OwnerList, Source, SourceContext, Sources } from '../sources/source.js';
import { SOURCE_KINDS } from './source-kinds.js';

const WARN_EVERY_MS = 60_000;

type Host = HasDatabase & HasKeys & HasConfig<FileSettings> & { home: string };

/** Opens each data ID's source as its kind says. */
export class ConfiguredSources implements Sources {
  readonly #live = new Map<string, LiveSource>();
  #allLive: [string, LiveSource][] | undefined;
  readonly #warned = new LRUCache<string, true>({ max: 1000, ttl: WARN_EVERY_MS });

  constructor(
    private readonly host: Host,
    private readonly warn: (message: string) => void = () => undefined,
  ) {}

  get ownerAttributes(): Fields {
    return this.host.config.owners?.attributes ?? {};
  }

  live(dataId: string): LiveSource | undefined {
    const opened = this.#live.get(dataId);
    const setting = lookUp(this.host.config.data, dataId);
    if (opened || !setting) return opened;
    const source = kindOfSetting(SOURCE_KINDS, setting).open?.(setting, this.#contextOf(dataId));
    if (source) this.#live.set(dataId, source);
    return source;
  }

  allLive(): [dataId: string, source: LiveSource][] {
    return (this.#allLive ??= Object.keys(this.host.config.data)
      .filter((dataId) => this.live(dataId))
      .map((dataId) => [dataId, this.live(dataId)!]));
  }

  async open(dataId: string, version?: number): Promise<Source | undefined> {
    return this.live(dataId) ?? (await this.#openLoad(dataId, version));
  }

  openOwnerList(): Promise<OwnerList | undefined> {
    return this.#openLoad(OWNER_LIST);
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#live.values()].map((source) => source.close()));
  }

  #openLoad(name: string, version?: number): Promise<LoadedTable | undefined> {
    const { db, config, home } = this.host;
    return LoadedTable.open(db, name, version, mappingOf(recordFiles(config, home).get(name)!));
  }

  #contextOf(dataId: string): SourceContext {
    const { db, clock, keys, home, config } = this.host;
    return {
      db,
      clock,
      keys,
      home,
      dataId,
      fields: listFields(config.model[dataId]!),
      fault: (cause) => {
        this.#warnSeldom(`the source of ${dataId} failed: ${cause}`);
        const message = `${config.name} cannot read "${dataId}" from its source. Its log says why.`;
        return new SekishoError('source-unavailable', message, { cause, dataId });
      },
      misfit: (field) =>
        this.#warnSeldom(
          `the source of ${dataId} has a value of "${field}" that is not of its type, and counts as empty`,
        ),
    };
  }

  #warnSeldom(message: string): void {
    if (this.#warned.has(message)) return;
    this.#warned.set(message, true);
    this.warn(message);
  }
}
