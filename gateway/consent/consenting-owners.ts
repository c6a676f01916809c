import type { Condition } from '../../protocol/conditions.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import type { Clock } from '../../protocol/time.js';
import { engineOf, rowsOf } from '../../runtime/database/engine.js';
import { LIMIT, Where } from '../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { LoadedTable } from '../sources/files/loaded-table.js';

const REMEMBERED = 10_000;

export interface OwnerTerms {
  type: string;
  /** The application's. */
  country: string;
  dataId: string;
  /** Whether "only coarsely" counts: it does where a rule says what it means. */
  coarse: boolean;
  /** Under a delegation: the holders, to each of whom the owner must have said a full Yes too. */
  also?: { type: string; country: string }[];
  /** In an emergency: the one owner who counts, and does so even without a decision. */
  only?: string;
  /** Conditions on the owner list, where the query has any. */
  attributes?: { list: LoadedTable; conditions: Condition[] };
}

/** The owners whose Yes holds now for one application type, country and data ID, and whose attributes fit the query. */
export class EligibleOwners {
  /** Those that this request has found so already. Step 6 asks again, with a new instance, if anything has changed. */
  readonly #found = new Set<string>();
  /** Of the owners that have been found, those who said "only coarsely". */
  readonly coarse = new Set<unknown>();

  constructor(
    private readonly db: GatewayDatabase,
    private readonly terms: OwnerTerms,
    private readonly clock: Clock,
    /** What requests in this epoch have found under the same terms: each Yes that is not coarse, with its end. */
    private readonly known?: Map<string, number>,
  ) {}

  /** The same owners, as a transaction sees them. */
  on(tx: GatewayDatabase): EligibleOwners {
    return new EligibleOwners(tx, this.terms, this.clock);
  }

  async among(owners: readonly string[]): Promise<Set<string>> {
    const now = this.clock();
    const isKnown = (owner: string): boolean => this.#found.has(owner) || (this.known?.get(owner) ?? 0) > now;
    const unknown = owners.filter((owner) => !isKnown(owner));
    if (unknown.length === 0) return new Set(owners);
    return new Set([
      ...owners.filter(isKnown),
      ...(await this.#select(new Where(this.db).among('consent.owner', unknown), unknown.length, this.known)),
    ]);
  }

  /** The first of them, in order of id, whose id meets these conditions. */
  async first(conditions: Omit<Condition, 'field'>[], limit: number): Promise<string[]> {
    const where = new Where(this.db);
    for (const condition of conditions) where.meets('consent.owner', condition);
    const owners = await this.#select(where, limit);
    this.#found.clear();
    for (const owner of owners) this.#found.add(owner);
    return owners;
  }

  async #select(where: Where, limit: number, known?: Map<string, number>): Promise<string[]> {
    const { type, country, dataId, coarse, only, also = [], attributes } = this.terms;
    if (only !== undefined) {
      if (!(await this.#hasDecided(only)))
        return (
          await rowsOf<[string]>(
            this.db,
            `select owner from (select cast(? as text) as owner) consent where ${where.text}`,
            [only, ...where.parameters],
          )
        ).flat();
      where.and('owner = ?', only);
    }
    if (!coarse) where.and('coarse is null');
    where.and('type = ? and data_id = ? and decision = 1', type, dataId);
    where.and(`(countries is null or ${engineOf(this.db).position}(countries, ?) > 0)`, country);
    where.and('(until is null or until > ?)', this.clock());
    for (const holder of also) {
      const limits = `other.coarse is null and (other.countries is null or ${engineOf(this.db).position}(other.countries, ?) > 0) and (other.until is null or other.until > ?)`;
      const same =
        'other.owner = consent.owner and other.data_id = consent.data_id and other.type = ? and other.decision = 1';
      where.and(
        `exists (select 1 from consent other where ${same} and ${limits})`,
        holder.type,
        holder.country,
        this.clock(),
      );
    }
    if (attributes) {
      const { list, conditions } = attributes;
      const fits = new Where(this.db).and(`${list.column(OWNER_FIELD)} = consent.owner`);
      for (const condition of conditions) fits.meets(list.column(condition.field), condition);
      where.and(`exists (select 1 from ${list.table} where ${fits.text})`, ...fits.parameters);
    }
    const rows = await rowsOf<[string, number | null, number | null]>(
      this.db,
      `select owner, coarse, until from consent where ${where.text} order by owner ${LIMIT}`,
      [...where.parameters, limit],
    );
    if (known && known.size >= REMEMBERED) known.clear();
    for (const [owner, isCoarse, until] of rows) {
      if (isCoarse) this.coarse.add(owner);
      else known?.set(owner, until ?? Infinity);
    }
    return rows.map(([owner]) => owner);
  }

  /** A Yes that has run out is no decision any more. A No is, and no emergency overrides it. */
  async #hasDecided(owner: string): Promise<boolean> {
    const text =
      "select 1 from consent where owner = ? and type = ? and data_id = ? and (until is null or until > ? or origin <> 'owner')";
    return (await rowsOf(this.db, text, [owner, this.terms.type, this.terms.dataId, this.clock()])).length > 0;
  }
}
