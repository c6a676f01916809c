import { createHmac } from 'node:crypto';
import { LRUCache } from 'lru-cache';

export interface HasPseudonyms {
  /** Not to be called inside a transaction. */
  pseudonyms: () => Promise<Pseudonyms>;
}

/** The names under which the audit log, and the list of erased owners, know an owner. */
export class Pseudonyms {
  readonly #known = new LRUCache<string, string>({ max: 100_000 });

  constructor(private readonly key: Buffer) {}

  readonly of = (owner: string): string => {
    let pseudonym = this.#known.peek(owner);
    if (pseudonym === undefined) {
      pseudonym = this.uncached(owner);
      this.#known.set(owner, pseudonym);
    }
    return pseudonym;
  };

  /** The same for what is not worth remembering: a guessed spelling, or one of very many owners. */
  readonly uncached = (owner: string): string =>
    createHmac('sha256', this.key).update(owner).digest().toString('base64url', 0, 16);
}
