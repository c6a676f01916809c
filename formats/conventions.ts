import { Issues } from '../protocol/input/issues.js';
import { CellError } from './cells/cell-error.js';
import { MustReadAgain, type SheetRow } from './sheet.js';
import type { Table } from './table.js';

/** The first clue and its row; or `unsettled` where cells that needed a clue were read without one; or null. */
export type ConventionState<T = string> = { way: T; row: number } | 'unsettled' | null;

/** A habit of some columns that one cell may not show, but another may: day before month, or the decimal mark. */
export class Convention<T extends string> {
  readonly columns: number[] = [];
  #settled: { way: T; row: number } | undefined;
  #searched = false;

  constructor(
    private readonly table: Table,
    private readonly clueOf: (text: string) => T | 'either' | undefined,
    /** What an earlier reading of the file's start has left. */
    private readonly earlier: ConventionState<T> = null,
  ) {
    if (earlier && earlier !== 'unsettled') this.#settled = earlier;
  }

  get state(): ConventionState<T> {
    return this.#settled ?? (this.#searched ? 'unsettled' : this.earlier);
  }

  /** Call before reading these rows. If one needs to be told and none has shown the way yet, the file is searched ahead. */
  async prepare(rows: SheetRow[]): Promise<void> {
    if (this.#settled || this.#searched || !this.#look(rows)) return;
    this.#searched = true;
    for await (const ahead of this.table.body(new Issues())) {
      this.#look(ahead);
      if (this.#settled) return;
    }
  }

  /** The way in which to read a cell, or `either` where nothing in the file says. Throws where the file disagrees with itself. */
  wayFor(text: string): T | 'either' | undefined {
    const clue = this.clueOf(text);
    if (!this.#settled || clue === undefined) return clue;
    const { way, row } = this.#settled;
    if (clue === 'either' || clue === way) return way;
    throw new CellError(
      `This is written as ${clue}, but row ${row} as ${way}. Write all alike, or give each column a format.`,
    );
  }

  /** Settles on the first clue. Returns whether that is still needed. */
  #look(rows: SheetRow[]): boolean {
    let needed = false;
    for (const row of rows) {
      for (const index of this.columns) {
        const clue = row.numbers?.has(index) ? undefined : this.clueOf(row.cells[index] ?? '');
        if (clue === 'either') needed = true;
        else if (clue !== undefined) {
          if (this.earlier === 'unsettled') throw new MustReadAgain();
          this.#settled = { way: clue, row: row.number };
          return false;
        }
      }
    }
    return needed;
  }
}
