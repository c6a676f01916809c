import type { MaskedRow } from '../steps/mask.js';

/** The owners behind some rows, by their true ids. */
export class Owners {
  readonly all = new Set<string>();
  /** Those whose rows were masked as "only coarsely" asks. */
  readonly coarse = new Set<string>();

  static of(rows: readonly MaskedRow[], ownerAt: number): Owners {
    const owners = new Owners();
    for (const row of rows) owners.add(row, ownerAt);
    return owners;
  }

  add({ real, values }: MaskedRow, ownerAt: number): void {
    const owner = real ? real.owner : values[ownerAt];
    if (typeof owner !== 'string') return;
    this.all.add(owner);
    if (real?.coarse) this.coarse.add(owner);
  }
}
