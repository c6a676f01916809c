import { isDeepStrictEqual } from 'node:util';
import type { Field } from '../../../protocol/model.js';
import type { Batch, LiveSource, ReadRequest, SourceContext } from '../source.js';
import { type Database, DatabaseFault, DatabaseTimeout } from './database.js';
import { Mapping, type TableField } from './mapping.js';
import { TableRead } from './paging.js';
import { prefilterOf } from './prefilter.js';
import { BatchSize, Selector } from './selection.js';

/** A column's type may be changed under a running gateway. */
const DESCRIBE_EVERY_MS = 1000;

export interface Table {
  name: string;
  key: string;
  fields: TableField[];
}

/** A table or a view in a database of the local cloud. */
export class LiveTable implements LiveSource {
  readonly version = 0;
  readonly fields: Field[];
  readonly keyFields: string[];
  readonly label: string;
  readonly #batchSize = new BatchSize();
  #described: { mapping: Promise<Mapping>; at: number } | undefined;

  constructor(
    readonly database: Database,
    readonly table: Table,
    private readonly around: Pick<SourceContext, 'fields' | 'fault' | 'misfit'>,
  ) {
    this.fields = around.fields;
    this.label = table.name;
    this.keyFields = table.fields
      .filter(({ column }) => column.toLowerCase() === table.key.toLowerCase())
      .map(({ name }) => name);
  }

  sorts(): boolean {
    return true;
  }

  async read(request: ReadRequest): Promise<Batch> {
    try {
      const batch = await this.#readAsDescribed(request);
      for (const index of new Set(batch.rows.flatMap(({ unreadable = [] }) => unreadable)))
        this.around.misfit(this.fields[index]!.name);
      return batch;
    } catch (error) {
      throw error instanceof DatabaseFault ? this.around.fault(error.message) : error;
    }
  }

  /** The table as the catalog described it a moment ago. */
  mapping(): Promise<Mapping> {
    if (this.#described && performance.now() - this.#described.at < DESCRIBE_EVERY_MS) return this.#described.mapping;
    const { name, fields, key } = this.table;
    const mapping = this.database.describe(name).then((dialect) => new Mapping(dialect, fields, key));
    this.#described = { mapping, at: performance.now() };
    mapping.catch(() => (this.#described = undefined));
    return mapping;
  }

  close(): Promise<void> {
    return this.database.close();
  }

  /** A statement that fails is tried once more if the table has changed since it was described. */
  async #readAsDescribed(request: ReadRequest): Promise<Batch> {
    const mapping = await this.mapping();
    try {
      return await this.#read(mapping, request);
    } catch (error) {
      if (!(error instanceof DatabaseFault) || error instanceof DatabaseTimeout) throw error;
      this.#described = undefined;
      const now = await this.mapping();
      if (isDeepStrictEqual(now.dialect.columns, mapping.dialect.columns)) throw error;
      return this.#read(now, request);
    }
  }

  async #read(mapping: Mapping, request: ReadRequest): Promise<Batch> {
    const { run } = this.database;
    const filter = await prefilterOf(mapping, run, request);
    return filter ? new TableRead(new Selector(mapping, run, this.#batchSize), filter, request).batch() : { rows: [] };
  }
}
