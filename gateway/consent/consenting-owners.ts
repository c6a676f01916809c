import { LRUCache } from 'lru-cache';
import { type Condition, meets } from '../../protocol/conditions.js';
import { engineOf, rowsOf } from '../../runtime/database/engine.js';
import { LIMIT, Where } from '../../runtime/database/expressions.js';
import type { HasDatabase } from '../database/context.js';
import type { GatewayDatabase } from '../database/schema.js';
import { consentLevel, hasEnded, isDecided, type StoredAnswer } from './holds.js';

/** Whose consent is asked for, and to what. */
export interface ConsentQuestion {
  recipient: Party;
  dataId: string;
  /** Whether "only coarsely" counts: it does where a rule says what it means. */
  acceptsCoarse: boolean;
  /** Under a delegation: the holders, to each of whom the owner must have said a full Yes too. */
  holders: readonly Party[];
  /** In an emergency: the one owner who counts, and does so even without a decision. */
  only?: string;
  /** Where the query has conditions on the owner list: adds them to a statement, given its column of owners. */
  narrow?: (where: Where, ownerColumn: string) => void;
}

interface Party {
  type: string;
  country: string;
}

/** The end of each full Yes that requests in one epoch have found for one recipient. */
export type KnownConsent = LRUCache<string, number>;

export function newKnownConsent(): KnownConsent {
  return new LRUCache({ max: 10_000 });
}

type Bound = Omit<Condition, 'field'>;

/** Finds, for one request, the owners whose Yes holds. SQL picks the candidates, and holds.ts decides on each. */
export class ConsentingOwners {
  /** Those that this request has found already. If anything changes meanwhile, a new instance is asked before the answer leaves. */
  readonly #found = new Set<string>();
  /** Of the owners that have been found, those who said "only coarsely". */
  readonly coarse = new Set<unknown>();

  constructor(
    private readonly store: HasDatabase,
    private readonly question: ConsentQuestion,
    private readonly known?: KnownConsent,
  ) {}

  /** The same question, as a transaction sees the answers. */
  within(tx: GatewayDatabase): ConsentingOwners {
    return new ConsentingOwners({ db: tx, clock: this.store.clock }, this.question);
  }

  async among(owners: readonly string[]): Promise<Set<string>> {
    const now = this.store.clock();
    const isKnown = (owner: string): boolean => this.#found.has(owner) || !hasEnded(this.known?.peek(owner) ?? 0, now);
    const unknown = owners.filter((owner) => !isKnown(owner));
    if (unknown.length === 0) return new Set(owners);
    const consenting = owners.filter(isKnown);
    const undecided = this.question.only === undefined ? undefined : await this.#undecidedInEmergency();
    if (undecided !== undefined) return new Set(owners.filter((owner) => owner === undecided));
    const where = new Where(this.store.db).among('consent.owner', unknown);
    return new Set([...consenting, ...(await this.#select(where, unknown.length, this.known)).owners]);
  }

  /** Looks at the first `limit` candidates within some bounds, in order of id. `last` is where to go on, if there may be more. */
  async first(bounds: Bound[], limit: number): Promise<{ owners: string[]; last?: string }> {
    const undecided = this.question.only === undefined ? undefined : await this.#undecidedInEmergency();
    if (undecided !== undefined) return { owners: bounds.every((bound) => meets(undecided, bound)) ? [undecided] : [] };
    const where = new Where(this.store.db);
    for (const bound of bounds) where.meets('consent.owner', bound);
    const found = await this.#select(where, limit);
    this.#found.clear();
    for (const owner of found.owners) this.#found.add(owner);
    return found;
  }

  async #select(where: Where, limit: number, known?: KnownConsent): Promise<{ owners: string[]; last?: string }> {
    const { recipient, acceptsCoarse, holders, only, narrow } = this.question;
    if (only !== undefined) where.and('owner = ?', only);
    narrow?.(where, 'consent.owner');
    const candidates = await this.#candidates(where, recipient, limit);
    const now = this.store.clock();
    const last = candidates.size === limit ? [...candidates.keys()].at(-1) : undefined;

    let owners: string[] = [];
    for (const [owner, answer] of candidates) {
      const level = consentLevel(answer, recipient.country, now);
      if (level === 'none' || (level === 'coarse' && !acceptsCoarse)) continue;
      if (level === 'coarse') this.coarse.add(owner);
      else known?.set(owner, answer.until ?? Infinity);
      owners.push(owner);
    }
    for (const holder of holders) {
      if (owners.length === 0) break;
      const answers = await this.#candidates(new Where(this.store.db).among('consent.owner', owners), holder, limit);
      owners = owners.filter((owner) => consentLevel(answers.get(owner), holder.country, now) === 'full');
    }
    return { owners, last };
  }

  /** Stored Yeses, in order of id. Those that do not name the country are left out only to spare work. */
  async #candidates(where: Where, { type, country }: Party, limit: number): Promise<Map<string, StoredAnswer>> {
    const { db } = this.store;
    where.and('type = ? and data_id = ? and decision = 1', type, this.question.dataId);
    where.and(`(countries is null or ${engineOf(db).position}(countries, ?) > 0)`, country);
    const rows = await rowsOf<[string, string | null, number | null, number | null]>(
      db,
      `select owner, countries, until, coarse from consent where ${where.text} order by owner ${LIMIT}`,
      [...where.parameters, limit],
    );
    return new Map(rows.map(([owner, countries, until, coarse]) => [owner, { decision: 1, countries, until, coarse }]));
  }

  /** The emergency's owner, unless they have made a decision, which then stands. */
  async #undecidedInEmergency(): Promise<string | undefined> {
    const { only, recipient, dataId } = this.question;
    const answer = await this.store.db
      .selectFrom('consent')
      .selectAll()
      .where((eb) => eb.and({ owner: only!, type: recipient.type, data_id: dataId }))
      .executeTakeFirst();
    return isDecided(answer, this.store.clock()) ? undefined : only;
  }
}
