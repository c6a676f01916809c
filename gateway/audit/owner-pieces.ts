import type { GatewayDatabase } from '../database/schema.js';
import { OWNERS_PER_LINE } from './export-format.js';
import { namesSets, ownerListOf } from './owners/sets.js';

/** The pseudonyms that an entry's stored `owners` stand for, in pieces that are subtrees of their tree. It never holds them all. */
export async function* ownersInPieces(db: GatewayDatabase, named: string): AsyncGenerator<string[]> {
  if (namesSets(named)) {
    const list = await ownerListOf(db, named);
    for (let start = 0; start < list.length; start += OWNERS_PER_LINE) yield list.slice(start, start + OWNERS_PER_LINE);
    return;
  }
  for (let at = 0; at < named.length;) {
    const piece: string[] = [];
    while (at < named.length && piece.length < OWNERS_PER_LINE) {
      const space = named.indexOf(' ', at);
      const end = space < 0 ? named.length : space;
      piece.push(named.slice(at, end));
      at = end + 1;
    }
    yield piece;
  }
}
