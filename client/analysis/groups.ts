import { compareScalars } from '../../protocol/conditions.js';
import { SekishoError } from '../../protocol/errors.js';
import { LIMITS } from '../../protocol/limits.js';
import type { Scalar, Value } from '../../protocol/model.js';

/** Something gathered for each combination of keys. */
export class Groups<T> {
  readonly #groups = new Map<string, { key: Value[]; held: T }>();

  constructor(
    private readonly begin: () => T,
    private readonly most: number = LIMITS.groups,
  ) {}

  of(key: Value[]): T {
    const name = JSON.stringify(key);
    let group = this.#groups.get(name);
    if (!group && this.#groups.size === this.most)
      throw new SekishoError(
        'query-invalid',
        `The rows fall into more than ${this.most} groups. Group by less, or narrow the query.`,
      );
    if (!group) this.#groups.set(name, (group = { key, held: this.begin() }));
    return group.held;
  }

  find(key: Value[]): T | undefined {
    return this.#groups.get(JSON.stringify(key))?.held;
  }

  /** In order of their keys, empty ones last. */
  sorted(): { key: Value[]; held: T }[] {
    const compare = (a: Value, b: Value): number =>
      a === null || b === null ? Number(a === null) - Number(b === null) : compareScalars(a as Scalar, b as Scalar);
    return [...this.#groups.values()].sort((a, b) =>
      a.key.reduce<number>((order, value, index) => order || compare(value, b.key[index]!), 0),
    );
  }
}

export function named(by: readonly string[], key: Value[]): Record<string, Value> {
  return Object.fromEntries(by.map((name, index) => [name, key[index]!]));
}
