import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { packVarints, unpackVarints } from './varints.js';

// A set of owners' numbers is stored as the gaps between them, deflated. A run of neighbours then costs almost nothing, and
// scattered owners one or two bytes each.

/** `numbers` are in order, and distinct. */
export function gapsOf(numbers: Uint32Array): Buffer {
  return packVarints(numbers.length, (index) => numbers[index]! - (index === 0 ? 0 : numbers[index - 1]!));
}

export function packSet(numbers: Uint32Array): Buffer {
  return numbers.length === 0 ? Buffer.alloc(0) : deflateRawSync(gapsOf(numbers));
}

export function unpackSet(packed: Uint8Array): Uint32Array {
  const gaps = packed.length === 0 ? packed : inflateRawSync(packed);
  const numbers = new Uint32Array(gaps.length);
  let [count, last] = [0, 0];
  unpackVarints(gaps, (gap) => (numbers[count++] = last += gap));
  return numbers.subarray(0, count);
}

/** The index of the first of some ordered numbers that is at least this one. */
export function lowerBound(numbers: Uint32Array, number: number): number {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (numbers[middle]! < number) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function holds(numbers: Uint32Array, number: number): boolean {
  return numbers[lowerBound(numbers, number)] === number;
}

/** Gathers sets into one. */
export class Union {
  #parts = new Set<Uint32Array>();
  #held = 0;
  #merged: Uint32Array = new Uint32Array();

  add(numbers: Uint32Array): this {
    if (numbers.length === 0 || this.#parts.has(numbers)) return this;
    this.#parts.add(numbers);
    if ((this.#held += numbers.length) > 2 ** 21) this.#merge();
    return this;
  }

  /** In order. */
  get numbers(): Uint32Array {
    if (this.#parts.size > 0) this.#merge();
    return this.#merged;
  }

  #merge(): void {
    const parts = [this.#merged, ...this.#parts];
    const total = this.#merged.length + this.#held;
    const end = parts.reduce((most, part) => Math.max(most, part.at(-1) ?? 0), 0) + 1;
    const all = new Uint32Array(total);
    let count = 0;
    if (total * 16 < end) {
      for (const part of parts) all.set(part, (count += part.length) - part.length);
      count = 0;
      for (const number of all.sort()) if (count === 0 || all[count - 1] !== number) all[count++] = number;
    } else {
      const marks = new Uint8Array(end);
      for (const part of parts) for (let at = 0; at < part.length; at++) marks[part[at]!] = 1;
      for (let number = 0; number < end; number++) if (marks[number] === 1) all[count++] = number;
    }
    [this.#merged, this.#parts, this.#held] = [all.slice(0, count), new Set(), 0];
  }
}
