import { endianness } from 'node:os';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { inBatches } from '../../../runtime/database/batches.js';
import { write } from '../../../runtime/database/database.js';
import { type Engine, engineOf, insertRows, rowsOf } from '../../../runtime/database/engine.js';
import type { GatewayDatabase } from '../../database/schema.js';

const PSEUDONYM_BYTES = 16;
/** So many are looked up, stored or read between two turns of the event loop. */
const AT_ONCE = 16_384;

const byDatabase = new WeakMap<Engine, OwnerNumbers>();

/**
 * Gives each pseudonym a number, for good, so that a set of owners need not repeat their pseudonyms. The database holds only the
 * pseudonyms in the order of their numbers. The table for looking one up is in memory, at some 30 bytes an owner.
 */
export class OwnerNumbers {
  #count = 0;
  #bytes = Buffer.alloc(1024 * PSEUDONYM_BYTES);
  /** A hash table with open addressing, of each number plus 1. */
  #slots = new Uint32Array(2048);
  readonly #sought = Buffer.alloc(PSEUDONYM_BYTES);

  private constructor(private readonly db: GatewayDatabase) {}

  /** Never of a transaction: what it reads is kept, and must have been committed. */
  static of(db: GatewayDatabase): OwnerNumbers {
    if (db.isTransaction) throw new Error('Owners are numbered outside any transaction.');
    const engine = engineOf(db);
    if (!byDatabase.has(engine)) byDatabase.set(engine, new OwnerNumbers(db));
    return byDatabase.get(engine)!;
  }

  /** Takes up the numbers that other processes have given. */
  async refresh(): Promise<this> {
    while (await this.#readOn(this.db)) await yieldToEventLoop();
    return this;
  }

  /** Undefined for one that has no number, as far as this process has read. */
  find(pseudonym: string): number | undefined {
    const sought = this.#sought;
    sought.fill(0, sought.write(pseudonym, 'base64url'));
    const [head, mask] = [sought.readUInt32BE(0), this.#slots.length - 1];
    for (let slot = head & mask; this.#slots[slot] !== 0; slot = (slot + 1) & mask) {
      const at = (this.#slots[slot]! - 1) * PSEUDONYM_BYTES;
      let same = 0;
      while (same < PSEUDONYM_BYTES && this.#bytes[at + same] === sought[same]) same++;
      if (same === PSEUDONYM_BYTES) return this.#slots[slot]! - 1;
    }
    return undefined;
  }

  pseudonymOf(number: number): string {
    if (number >= this.#count) throw new Error(`The owner with the number ${number} is missing from the audit log.`);
    return this.#bytes.toString('base64url', number * PSEUDONYM_BYTES, (number + 1) * PSEUDONYM_BYTES);
  }

  /** The numbers of `count` owners, in their order. Those who have none are given one. */
  async numbersOf(
    owners: Iterable<string>,
    count: number,
    pseudonymOf: (owner: string) => string = String,
  ): Promise<Uint32Array> {
    const numbers = new Uint32Array(count);
    let done = 0;
    for (const batch of inBatches(owners, AT_ONCE)) {
      if (done > 0) await yieldToEventLoop();
      const pseudonyms = batch.map((owner) => pseudonymOf(owner));
      const found = pseudonyms.map((pseudonym) => this.find(pseudonym));
      if (found.includes(undefined)) await this.#register(pseudonyms.filter((_, index) => found[index] === undefined));
      for (const [index, number] of found.entries()) numbers[done++] = number ?? this.find(pseudonyms[index]!)!;
    }
    return numbers.subarray(0, done);
  }

  /** In an order that follows from the pseudonyms. That of the numbers would tell how the owners' ids are ordered. */
  shuffled(numbers: Uint32Array): Uint32Array {
    const keys = new BigUint64Array(numbers.length);
    const halves = new DataView(keys.buffer);
    const isLittle = endianness() === 'LE';
    const [low, high] = isLittle ? [0, 4] : [4, 0];
    for (let at = 0; at < numbers.length; at++) {
      halves.setUint32(8 * at + high, this.#bytes.readUInt32BE(numbers[at]! * PSEUDONYM_BYTES), isLittle);
      halves.setUint32(8 * at + low, numbers[at]!, isLittle);
    }
    keys.sort();
    return numbers.map((_, at) => halves.getUint32(8 * at + low, isLittle));
  }

  async #register(pseudonyms: string[]): Promise<void> {
    const lacking = (): string[] => [...new Set(pseudonyms.filter((pseudonym) => this.find(pseudonym) === undefined))];
    await this.refresh();
    if (lacking().length === 0) return;
    await write(this.db, async (tx) => {
      while (await this.#readOn(tx));
      const fresh = lacking();
      const bytes = Buffer.alloc(fresh.length * PSEUDONYM_BYTES);
      for (const [index, pseudonym] of fresh.entries())
        bytes.write(pseudonym, index * PSEUDONYM_BYTES, PSEUDONYM_BYTES, 'base64url');
      if (fresh.length > 0) await insertRows(tx, 'owner_numbers', ['start', 'pseudonyms'], [[this.#count, bytes]]);
    });
    await this.refresh();
  }

  /** Returns whether there may be more. */
  async #readOn(db: GatewayDatabase): Promise<boolean> {
    const from = this.#count;
    const text = 'select start, pseudonyms from owner_numbers where start >= ? and start < ? order by start';
    const chunks = await rowsOf<[number, Buffer]>(db, text, [from, from + 4 * AT_ONCE]);
    // Another caller may have read the same meanwhile.
    for (const [start, bytes] of chunks) if (start === this.#count) this.#append(bytes);
    return this.#count >= from + 4 * AT_ONCE;
  }

  #append(bytes: Buffer): void {
    const end = this.#count + bytes.length / PSEUDONYM_BYTES;
    if (end * PSEUDONYM_BYTES > this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes], Math.ceil(1.5 * end) * PSEUDONYM_BYTES);
    bytes.copy(this.#bytes, this.#count * PSEUDONYM_BYTES);
    const isFull = 2 * end > this.#slots.length;
    if (isFull) this.#slots = new Uint32Array(2 ** Math.ceil(Math.log2(2 * end)));
    const mask = this.#slots.length - 1;
    for (let number = isFull ? 0 : this.#count; number < end; number++) {
      let slot = this.#bytes.readUInt32BE(number * PSEUDONYM_BYTES) & mask;
      while (this.#slots[slot] !== 0) slot = (slot + 1) & mask;
      this.#slots[slot] = number + 1;
    }
    this.#count = end;
  }
}
