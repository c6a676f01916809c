import { looseId } from '../../formats/cells/loose-id.js';

type Batches = AsyncIterable<readonly string[]> | Iterable<readonly string[]>;

/** A million ids then set one bit in 67. */
const HASH_BITS = 26;

/**
 * Pairs each of some ids with every one of the others that differs from it only in spelling. Either side may be millions, so the
 * first is kept only as a bit for each id, and is read again if any of the others meets one of those.
 */
export async function* lookalikes(ids: () => Batches, others: Batches): AsyncGenerator<[id: string, other: string]> {
  const bits = new Uint8Array(2 ** HASH_BITS / 8);
  for await (const batch of ids())
    for (const id of batch) {
      const hash = hashOf(looseId(id));
      bits[hash >> 3]! |= 1 << (hash & 7);
    }
  const candidates = new Map<string, string[]>();
  for await (const batch of others)
    for (const other of batch) {
      const loose = looseId(other);
      const hash = hashOf(loose);
      if (!(bits[hash >> 3]! & (1 << (hash & 7)))) continue;
      const earlier = candidates.get(loose);
      if (!earlier) candidates.set(loose, [other]);
      else if (!earlier.includes(other)) earlier.push(other);
    }
  if (candidates.size === 0) return;
  for await (const batch of ids())
    for (const id of batch) for (const other of candidates.get(looseId(id)) ?? []) if (other !== id) yield [id, other];
}

/** FNV-1a. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> (32 - HASH_BITS);
}
