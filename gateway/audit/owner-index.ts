import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { inBatches } from '../../runtime/database/batches.js';
import { insertRows, rowsOf, type Stored } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Movement, RecipientKey } from './movements.js';
import { lowerBound } from './owners/number-sets.js';
import { packVarints, unpackVarints } from './owners/varints.js';

// For each owner and recipient: how many pages, and when the first and the last was. Neighbouring owners mostly have the same, so
// a block of them is stored together and deflated. An owner's list is then one look-up, however long the log is.

const BLOCK = 512;
const BASE_BYTES = 6;

export interface Received {
  pages: number;
  first: number;
  last: number;
}

type Cells = Record<keyof Received, Float64Array>;
const COLUMNS = ['pages', 'first', 'last'] as const;

/** Each column is stored less its least value, so that an answer about all of a block's owners does not make it longer. */
function pack(cells: Cells): Buffer {
  const bases = Buffer.alloc(COLUMNS.length * BASE_BYTES);
  const columns = COLUMNS.map((name, index) => {
    const values = cells[name];
    let least = Infinity;
    for (let at = 0; at < BLOCK; at++) if (cells.pages[at]! > 0) least = Math.min(least, values[at]!);
    bases.writeUIntBE(least, index * BASE_BYTES, BASE_BYTES);
    return packVarints(BLOCK, (at) => (cells.pages[at]! > 0 ? 1 + values[at]! - least : 0));
  });
  return Buffer.concat([bases, deflateRawSync(Buffer.concat(columns), { memLevel: 5, windowBits: 13 })]);
}

function unpack(packed: Buffer | undefined): Cells {
  const all = new Float64Array(COLUMNS.length * BLOCK);
  if (packed) {
    const bases = COLUMNS.map((_, index) => packed.readUIntBE(index * BASE_BYTES, BASE_BYTES));
    let at = 0;
    unpackVarints(inflateRawSync(packed.subarray(COLUMNS.length * BASE_BYTES)), (stored) => {
      all[at] = stored === 0 ? 0 : bases[Math.floor(at / BLOCK)]! + stored - 1;
      at++;
    });
  }
  return { pages: all.subarray(0, BLOCK), first: all.subarray(BLOCK, 2 * BLOCK), last: all.subarray(2 * BLOCK) };
}

/** What some new entries add to the index. */
export class NewReceipts {
  /** By recipient, and then by set of owners. */
  readonly #received = new Map<string, Map<Uint32Array, Received>>();

  add({ time, owners }: Movement): void {
    for (const { recipient, pages, numbers } of owners) {
      const name = JSON.stringify(recipient);
      if (!this.#received.has(name)) this.#received.set(name, new Map());
      const bySet = this.#received.get(name)!;
      const earlier = bySet.get(numbers) ?? { pages: 0, first: time, last: time };
      bySet.set(numbers, {
        pages: earlier.pages + pages,
        first: Math.min(earlier.first, time),
        last: Math.max(earlier.last, time),
      });
    }
  }

  /** Adds what is stored, outside any transaction. Returns what then writes the blocks. */
  async merge(db: GatewayDatabase): Promise<(tx: GatewayDatabase) => Promise<void>> {
    const ids = new Map(await rowsOf<[string, number]>(db, 'select recipient, id from recipients'));
    const fresh: Stored[][] = [];
    const blocks: [block: number, recipient: number, cells: Buffer][] = [];
    for (const [name, bySet] of this.#received) {
      const id = ids.get(name) ?? ids.size + fresh.length;
      if (!ids.has(name)) fresh.push([id, name]);
      for (const [block, parts] of byBlock(bySet)) {
        const [stored] = await rowsOf<[Buffer]>(db, 'select cells from owner_index where block = ? and recipient = ?', [
          block,
          id,
        ]);
        const cells = unpack(stored?.[0]);
        for (const [numbers, { pages, first, last }] of parts) {
          for (let index = lowerBound(numbers, block * BLOCK); numbers[index]! < (block + 1) * BLOCK; index++) {
            const at = numbers[index]! % BLOCK;
            cells.first[at] = cells.pages[at] === 0 ? first : Math.min(cells.first[at]!, first);
            cells.last[at] = Math.max(cells.last[at]!, last);
            cells.pages[at]! += pages;
          }
        }
        if (blocks.push([block, id, pack(cells)]) % 32 === 0) await yieldToEventLoop();
      }
    }
    return async (tx) => {
      await insertRows(tx, 'recipients', ['id', 'recipient'], fresh);
      const upsert = 'on conflict (block, recipient) do update set cells = excluded.cells returning 1';
      for (const some of inBatches(blocks, 100))
        await rowsOf(
          tx,
          `insert into owner_index (block, recipient, cells) values ${some.map(() => '(?, ?, ?)').join()} ${upsert}`,
          some.flat(),
        );
    };
  }
}

function byBlock(bySet: Map<Uint32Array, Received>): Map<number, [Uint32Array, Received][]> {
  const blocks = new Map<number, [Uint32Array, Received][]>();
  for (const part of bySet) {
    const [numbers] = part;
    for (let index = 0; index < numbers.length;) {
      const block = Math.floor(numbers[index]! / BLOCK);
      if (!blocks.has(block)) blocks.set(block, []);
      blocks.get(block)!.push(part);
      index = lowerBound(numbers, (block + 1) * BLOCK);
    }
  }
  return blocks;
}

/** Recipients' ids are in the order in which the log first has them. */
export async function receivedAbout(
  db: GatewayDatabase,
  number: number,
): Promise<{ id: number; key: RecipientKey; received: Received }[]> {
  const text =
    'select id, recipients.recipient, cells from owner_index join recipients on id = owner_index.recipient where block = ?';
  const at = number % BLOCK;
  return (await rowsOf<[number, string, Buffer]>(db, text, [Math.floor(number / BLOCK)])).flatMap(
    ([id, name, packed]) => {
      const { pages, first, last } = unpack(packed);
      const received = { pages: pages[at]!, first: first[at]!, last: last[at]! };
      return received.pages === 0 ? [] : { id, key: JSON.parse(name) as RecipientKey, received };
    },
  );
}
