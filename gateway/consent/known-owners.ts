import { distinctValues } from '../../runtime/database/distinct.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from '../database/schema.js';
import { lookalikes } from './lookalikes.js';

export interface OwnerColumn {
  table: string;
  column: string;
}

export interface HasOwnerColumns {
  /** The indexed columns of owners in the data that the gateway keeps: loaded rows, the owner list and devices. */
  ownerColumns: (db: GatewayDatabase) => Promise<OwnerColumn[]>;
}

const CONSENT: OwnerColumn = { table: 'consent', column: 'owner' };

/** The owners whom a gateway knows, by a decision or by their data. Those who are only in a live source are not among them. */
export class KnownOwners {
  private constructor(
    private readonly db: GatewayDatabase,
    private readonly data: OwnerColumn[],
  ) {}

  static async open({ ownerColumns }: HasOwnerColumns, db: GatewayDatabase): Promise<KnownOwners> {
    return new KnownOwners(db, await ownerColumns(db));
  }

  /** SQL that tests whether the id in another table's column is none of theirs. */
  lacks(column: string): string {
    return [CONSENT, ...this.data]
      .map((place) => `not exists (select 1 from ${place.table} known where known.${place.column} = ${column})`)
      .join(' and ');
  }

  async isEmpty(): Promise<boolean> {
    return !(await this.#any([CONSENT, ...this.data], 'is not null'));
  }

  has(owner: string): Promise<boolean> {
    return this.#any([CONSENT, ...this.data], '= ?', owner);
  }

  hasDataOf(owner: string): Promise<boolean> {
    return this.#any(this.data, '= ?', owner);
  }

  /** Every known id, in batches. One that is known in several ways comes several times. */
  async *all(): AsyncGenerator<string[]> {
    for (const place of [CONSENT, ...this.data]) yield* distinctValues(this.db, place);
  }

  /** Pairs each of some unknown ids with every known one that differs from it only in spelling. It reads all known ids. */
  lookalikesOf(unknown: readonly string[]): AsyncGenerator<[unknown: string, known: string]> {
    return lookalikes(() => [unknown], this.all());
  }

  async #any(places: OwnerColumn[], test: string, ...values: string[]): Promise<boolean> {
    for (const { table, column } of places)
      if ((await rowsOf(this.db, `select 1 from ${table} where ${column} ${test} limit 1`, values)).length > 0)
        return true;
    return false;
  }
}
