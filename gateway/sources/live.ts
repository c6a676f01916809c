import { resolve } from 'node:path';
import { parsePeriod } from '../../formats/cells/periods.js';
import { readSecretFile } from '../../keys/secret-file.js';
import { SekishoError } from '../../protocol/errors.js';
import { type Field, listFields } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import type { GatewayHome } from '../app/home.js';
import { Readings } from '../features/devices/readings.js';
import type { ReadingsSetting } from '../features/devices/settings.js';
import { PersonalSource } from '../features/personal/source.js';
import { columnOf, type LiveSetting } from './live-settings.js';
import { Broker } from './ngsi/broker.js';
import { History } from './ngsi/history.js';
import type { Source } from './source.js';
import { LiveTable } from './sql/live-table.js';

/** A source that is read where it lies, at each request. */
export interface LiveSource extends Source {
  close(): Promise<void>;
}

/** What every kind of live source is given. */
export interface Surroundings {
  fields: Field[];
  /** Each field's column or attribute. */
  columns: string[];
  timeoutMs: number;
  /** The error for the caller. `cause` is for the admin; like all that is logged, it must hold no value of a row. */
  fault(cause: string): SekishoError;
  /** Tells the admin that a field had a value of another type, which counts as empty. */
  misfit(field: string): void;
}

/** A gateway's live sources. Each connects when it is first read. */
export class LiveSources {
  readonly #opened = new Map<string, LiveSource>();
  #all: [string, LiveSource][] | undefined;
  readonly #warned = new Map<string, number>();

  constructor(
    private readonly gateway: Pick<GatewayHome, 'home' | 'config' | 'db' | 'keys'>,
    private readonly warn: (message: string) => void = () => undefined,
  ) {}

  /** Undefined for a data ID that comes from a file. */
  get(dataId: string): LiveSource | undefined {
    const setting = lookUp(this.gateway.config.data, dataId);
    if (!setting || 'file' in setting) return undefined;
    if (!this.#opened.has(dataId)) this.#opened.set(dataId, this.#open(dataId, setting));
    return this.#opened.get(dataId);
  }

  all(): [dataId: string, source: LiveSource][] {
    return (this.#all ??= Object.keys(this.gateway.config.data)
      .filter((dataId) => this.get(dataId))
      .map((dataId) => [dataId, this.get(dataId)!]));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#opened.values()].map((source) => source.close()));
  }

  #open(dataId: string, setting: LiveSetting | ReadingsSetting | { personal: true }): LiveSource {
    const fields = listFields(this.gateway.config.model[dataId]!);
    if ('devices' in setting) return new Readings(this.gateway.db, dataId, fields);
    if ('personal' in setting) return new PersonalSource(this.gateway, dataId, fields);
    const around: Surroundings = {
      fields,
      columns: fields.map(({ name }) => columnOf(setting, name)),
      timeoutMs: parsePeriod(setting.timeout ?? '5s').ms,
      fault: (cause) => {
        this.#warnSeldom(`the source of ${dataId} failed: ${cause}`);
        return new SekishoError(
          'source-unavailable',
          `${this.gateway.config.name} cannot read "${dataId}" from its source. Its log says why.`,
          { cause },
        );
      },
      misfit: (field) =>
        this.#warnSeldom(
          `the source of ${dataId} has a value of "${field}" that is not of its type, and counts as empty`,
        ),
    };
    if ('broker' in setting) return new Broker(setting, around);
    if ('history' in setting) return new History(setting, around);
    const { database, passwordFile } = setting;
    const password =
      passwordFile === undefined ? undefined : readSecretFile(resolve(this.gateway.home, passwordFile)).trim();
    return new LiveTable(
      { ...setting, database: database.replace(/(?<=^sqlite:).*/s, (file) => resolve(this.gateway.home, file)) },
      password,
      around,
    );
  }

  #warnSeldom(message: string): void {
    if (performance.now() - (this.#warned.get(message) ?? -Infinity) < 60_000) return;
    this.#warned.set(message, performance.now());
    this.warn(message);
  }
}
