import { type Expression, sql, type SqlBool } from 'kysely';
import type { Condition } from '../../protocol/conditions.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import type { Clock } from '../../protocol/time.js';
import { allOf, meets, oneOf } from '../../runtime/database/expressions.js';
import type { LoadedTable } from '../sources/loaded-table.js';
import type { GatewayDatabase } from './schema.js';

export interface OwnerTerms {
  type: string;
  /** The application's. */
  country: string;
  dataId: string;
  /** Conditions on the owner list, where the query has any. */
  attributes?: { list: LoadedTable; conditions: Condition[] };
}

/** The owners whose Yes holds now for one application type, country and data ID, and whose attributes fit the query. */
export class EligibleOwners {
  constructor(
    private readonly db: GatewayDatabase,
    private readonly terms: OwnerTerms,
    private readonly clock: Clock,
  ) {}

  /** The same owners, as a transaction sees them. */
  on(tx: GatewayDatabase): EligibleOwners {
    return new EligibleOwners(tx, this.terms, this.clock);
  }

  async among(owners: readonly string[]): Promise<Set<string>> {
    return new Set(await this.#select([oneOf('consent.owner', owners)], owners.length));
  }

  /** The first of them, in order of id, whose id meets these conditions. */
  first(conditions: Omit<Condition, 'field'>[], limit: number): Promise<string[]> {
    return this.#select(
      conditions.map((condition) => meets('consent.owner', condition)),
      limit,
    );
  }

  async #select(filters: Expression<SqlBool>[], limit: number): Promise<string[]> {
    const { type, country, dataId, attributes } = this.terms;
    const all = [...filters];
    if (attributes) {
      const { list, conditions } = attributes;
      const fits = allOf(conditions.map((condition) => meets(list.column(condition.field), condition)));
      all.push(sql<SqlBool>`exists (
        select 1 from ${sql.table(list.table)} where ${sql.ref(list.column(OWNER_FIELD))} = consent.owner and ${fits})`);
    }
    const { rows } = await sql<{ owner: string }>`
      select owner from consent where type = ${type} and data_id = ${dataId} and decision = 1
        and (countries is null or countries like ${`%${country}%`}) and (until is null or until > ${this.clock()})
        and ${allOf(all)}
      order by owner limit ${limit}`.execute(this.db);
    return rows.map(({ owner }) => owner);
  }
}
