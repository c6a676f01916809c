import { CellError } from '../../formats/cells/cell-error.js';
import { parseYesNo } from '../../formats/cells/words.js';
import { ownerIdIn } from '../../formats/field-readers.js';
import type { OnProgress, Sheet } from '../../formats/sheet.js';
import { InputError } from '../../protocol/input/issues.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import { type GridOptions, openDataIdGrid } from './data-id-grid.js';

const MAX_OWNERS = 5_000_000;

/** One application type's table of owner by data ID. It is compact, so that a million owners fit in memory. */
export class ConsentList {
  readonly #positions = new Map<string, number>();
  /** For each owner and column: 0 where blank, else the row that answered, negative for No. */
  #answers = new Int32Array(1024);
  /** By canonical id, the ids that were written in a way that cannot be guessed from it. */
  readonly rareSpellings = new Map<string, string>();

  constructor(
    readonly type: string,
    readonly columns: readonly string[],
  ) {}

  get size(): number {
    return this.#positions.size;
  }

  /** Returns the row of an earlier answer that says the opposite, if there is one. */
  record(owner: string, column: number, yes: boolean, row: number): number | undefined {
    let position = this.#positions.get(owner);
    if (position === undefined) this.#positions.set(owner, (position = this.size));
    const at = position * this.columns.length + column;
    if (at >= this.#answers.length) {
      const larger = new Int32Array(2 * (at + 1));
      larger.set(this.#answers);
      this.#answers = larger;
    }
    const earlier = this.#answers[at]!;
    if (earlier === 0) this.#answers[at] = yes ? row : -row;
    return earlier !== 0 && earlier > 0 !== yes ? Math.abs(earlier) : undefined;
  }

  speaksOf(dataId: string): boolean {
    return this.#columnOf(dataId) >= 0;
  }

  hasYes(dataId: string): boolean {
    for (const [, yes] of this.answersFor(dataId)) if (yes) return true;
    return false;
  }

  hasNo(): boolean {
    return this.#answers.some((answer) => answer < 0);
  }

  owners(): Iterable<string> {
    return this.#positions.keys();
  }

  /** To any data ID. */
  saysYes(owner: string): boolean {
    return this.#answersOf(owner).some((answer) => answer > 0);
  }

  saysNo(owner: string): boolean {
    return this.#answersOf(owner).some((answer) => answer < 0);
  }

  /** How many owners say Yes here and not in another list. */
  yesesBeyond(other: ConsentList, dataId: string): number {
    const column = other.#columnOf(dataId);
    let count = 0;
    for (const [owner, yes] of this.answersFor(dataId)) {
      const position = other.#positions.get(owner);
      if (yes && (column < 0 || position === undefined || other.#answer(position, column) <= 0)) count++;
    }
    return count;
  }

  /** Each Yes and No about a data ID. */
  *answersFor(dataId: string): Generator<[owner: string, yes: boolean]> {
    const column = this.#columnOf(dataId);
    if (column < 0) return;
    for (const [owner, position] of this.#positions) {
      const answer = this.#answer(position, column);
      if (answer !== 0) yield [owner, answer > 0];
    }
  }

  /** Its own column, else `*`, else -1. */
  #columnOf(dataId: string): number {
    const own = this.columns.findIndex((name) => fold(name) === fold(dataId));
    return own >= 0 ? own : this.columns.indexOf(OTHER_DATA);
  }

  #answersOf(owner: string): number[] {
    const position = this.#positions.get(owner);
    return position === undefined ? [] : this.columns.map((_, column) => this.#answer(position, column));
  }

  #answer(position: number, column: number): number {
    return this.#answers[position * this.columns.length + column] ?? 0;
  }
}

export async function readConsentTable(
  sheet: Sheet,
  type: string,
  options: GridOptions & { onProgress?: OnProgress },
): Promise<ConsentList> {
  const { issues } = options;
  const { table, columns, checkRow } = await openDataIdGrid(sheet, parseYesNo, options);
  const list = new ConsentList(
    type,
    columns.map(({ dataId }) => dataId),
  );
  for await (const batch of table.body(issues, options.onProgress)) {
    for (const row of batch) {
      if (!checkRow(row)) continue;
      const owner = table.require(row, table.first, (text) => ownerIdIn(text, row, table.first), issues);
      const written = row.cells[table.first];
      if (owner !== undefined && written !== owner && written !== owner.toUpperCase())
        list.rareSpellings.set(owner, written!);
      for (const [column, { index }] of columns.entries()) {
        const yes = table.read(row, index, parseAnswer, issues);
        const opposite =
          owner === undefined || yes === undefined ? undefined : list.record(owner, column, yes, row.number);
        if (opposite !== undefined) {
          const message = `This owner has ${yes ? 'No' : 'Yes'} in row ${opposite} and ${yes ? 'Yes' : 'No'} here. Keep one answer.`;
          issues.add(table.place(row, index), message, owner);
        }
      }
    }
    if (list.size > MAX_OWNERS) {
      throw new InputError([{ file: sheet.file, message: `The list has more than ${MAX_OWNERS} owners. Split it.` }]);
    }
  }
  return list;
}

function parseAnswer(text: string): boolean {
  if (text.length > 7 && /^yes (?:in|until|only) /i.test(text))
    throw new CellError(
      'A list cannot limit a Yes. Leave the cell blank to keep it as it is, or use "sekisho consent set".',
    );
  return parseYesNo(text);
}
