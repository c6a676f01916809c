import { appendFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { eraseConsent } from '../../gateway/consent/erased.js';
import { offerData } from '../../gateway/database/epochs.js';
import { GATEWAY_MIGRATIONS } from '../../gateway/database/migrations.js';
import type { GatewayDatabase, GatewayTables } from '../../gateway/database/schema.js';
import { Pseudonyms } from '../../gateway/secrets/pseudonyms.js';
import { dropRetired } from '../../gateway/sources/files/load.js';
import { deleteLoadedRows, LoadedTable } from '../../gateway/sources/files/loaded-table.js';
import { Loader } from '../../gateway/sources/files/loader.js';
import { OWNER_LIST, recordFiles } from '../../gateway/sources/files/settings.js';
import { RESTS } from '../../gateway/sources/files/watched-file.js';
import type { Position, ReadRequest, Source } from '../../gateway/sources/source.js';
import { connectTo, write } from '../../runtime/database/database.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { folderWith, writeFiles } from './files.js';
import { store } from './postgres.js';

const PSEUDONYMS = new Pseudonyms(Buffer.alloc(32));

/** A folder of data files and a gateway's database, between which the test makes each look itself. */
export class Loads {
  /** Ahead of the files' times, so that a start finds them at rest. */
  now = Date.now() + 3_600_000;
  folder = folderWith();
  name = 'data';
  loader!: Loader;
  /** Runs at each load, before the files are read. */
  beforeLoad: () => unknown = () => {};
  stopping = new AbortController();
  #spec: any;

  private constructor(readonly db: GatewayDatabase) {}

  static async open({ durable = false } = {}) {
    const place = store.postgres?.newSchema() ?? join(folderWith(), 'sekisho.db');
    const party: any = { role: 'gateway', name: 'london', country: 'GB' };
    const loads = new Loads(await connectTo<GatewayTables>(place, party, GATEWAY_MIGRATIONS, durable));
    await offerData(loads.db, [loads.name]);
    return loads;
  }

  /** Starts on these files, in a new folder. With `ownerList`, the fields are its attributes. */
  async start(
    file: string,
    fields: any,
    files: Record<string, string | Buffer>,
    { ownerList = false, ...setting }: any = {},
  ) {
    this.folder = folderWith(files);
    this.name = ownerList ? OWNER_LIST : 'data';
    const settings = ownerList
      ? { model: {}, data: {}, owners: { file, attributes: fields } }
      : { model: { data: fields }, data: { data: { file, ...setting } } };
    this.#spec = recordFiles(settings, this.folder).get(this.name);
    await this.restart().look();
  }

  /** Also stands for another replica. */
  restart() {
    this.stopping = new AbortController();
    const pseudonyms = async () => (await this.beforeLoad(), PSEUDONYMS);
    const context = { db: this.db, clock: () => this.now, log: pino({ enabled: false }), pseudonyms };
    return (this.loader = new Loader(context, this.name, this.#spec, this.stopping.signal));
  }

  /** Returns the message with which the last look failed, if it did. */
  async look(times = 1) {
    let fault: string | undefined;
    for (let look = 0; look < times; look++)
      fault = await this.loader.look().then(
        () => undefined,
        (error) => error.message.replaceAll(`${this.folder}/`, ''),
      );
    return fault;
  }

  /** Looks until any file counts as finished. */
  settle() {
    return this.look(RESTS.cutLine + 1);
  }

  write(files: Record<string, string | Buffer>) {
    writeFiles(this.folder, files);
  }

  append(name: string, bytes: string | Buffer) {
    appendFileSync(join(this.folder, name), bytes);
  }

  /** By renaming. */
  replace(name: string, bytes: string | Buffer) {
    writeFileSync(join(this.folder, '.new'), bytes);
    renameSync(join(this.folder, '.new'), join(this.folder, name));
  }

  remove(name: string) {
    rmSync(join(this.folder, name));
  }

  erase(owner: string) {
    return write(this.db, async (tx) => {
      await eraseConsent(tx, owner, PSEUDONYMS.of(owner), this.now);
      await deleteLoadedRows(tx, owner);
    });
  }

  /** Moves the clock past the time for which old versions are kept, and tidies up. */
  expire() {
    return dropRetired(this.db, (this.now += 6 * 60_000));
  }

  async table(version?: number) {
    return (await LoadedTable.open(this.db, this.name, version))!;
  }

  /** The current rows, each with spaces between its values. */
  async rows() {
    return rowsIn(await this.table());
  }

  /** How many rows the SQL table has, those of other versions included. */
  async stored() {
    return (await rowsOf<[number]>(this.db, `select count(*) from ${(await this.table()).table}`))[0][0];
  }

  async epoch() {
    return (await rowsOf<[string]>(this.db, "select epoch from epochs where data_id = 'data'"))[0][0];
  }
}

export async function rowsIn(source: Source, request: Partial<ReadRequest> = {}) {
  const { order = { descending: false }, limit = 1000 } = request;
  const found: string[] = [];
  for (let after: Position | undefined; ;) {
    const { rows, resumeAfter } = await source.read({ where: [], ...request, order, limit, after });
    found.push(...rows.map(({ values }) => values.join(' ')));
    if (rows.length < limit && !resumeAfter) return found;
    const { key, values } = rows.at(-1)!;
    after = resumeAfter ?? { key, value: values[source.fields.findIndex(({ name }) => name === order.field)] ?? null };
  }
}

/** A new `Loads` for each test of a suite. */
export function useLoads() {
  const holder = {} as { loads: Loads };
  beforeEach(async () => void (holder.loads = await Loads.open()));
  afterEach(() => holder.loads?.db.destroy());
  return holder;
}
