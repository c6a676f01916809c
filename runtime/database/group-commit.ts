import type { Kysely } from 'kysely';
import { write } from './database.js';

interface Waiting<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Gives the items that come at about the same time one transaction, and so one sync. If it fails, they all do. */
export class GroupCommit<DB, Item, Result> {
  #waiting: Waiting<Item, Result>[] = [];
  #busy = false;

  /** `store` gives a result for each item, in order. */
  constructor(
    private readonly db: Kysely<DB>,
    private readonly store: (tx: Kysely<DB>, items: Item[]) => Promise<Result[]>,
  ) {}

  /** Resolves once the item's group is on disk. */
  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ item, resolve, reject });
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#busy || this.#waiting.length === 0) return;
    this.#busy = true;
    setImmediate(() => void this.#commit());
  }

  async #commit(): Promise<void> {
    let group: Waiting<Item, Result>[] | undefined;
    try {
      // Items go on joining for as long as the lock is awaited.
      const results = await write(this.db, (tx) =>
        this.store(
          tx,
          (group = this.#waiting.splice(0)).map(({ item }) => item),
        ),
      );
      group!.forEach((waiting, index) => waiting.resolve(results[index]!));
    } catch (error) {
      for (const waiting of group ?? this.#waiting.splice(0)) waiting.reject(error);
    }
    this.#busy = false;
    this.#schedule();
  }
}
