import { canonicalOwnerId, isUuid } from '../../formats/cells/owner-id.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Pseudonyms } from '../secrets/pseudonyms.js';

// Release 1 barred an id as it was written, and kept only its pseudonym, which no migration can turn into that of the canonical
// id. So an owner is also looked for under the spellings that they may have had.

/** How many spellings one search through every letter case may try. A usual UUID has about 4,000. */
const MOST_TRIES = 2 ** 17;

/** They never change, so each process reads them once. */
const known = new WeakMap<Pseudonyms, Set<string>>();

/** The pseudonyms that release 1 barred. Most gateways have none. */
export async function oldErasures(db: GatewayDatabase, pseudonyms: Pseudonyms): Promise<Set<string>> {
  let barred = known.get(pseudonyms);
  if (!barred) {
    barred = new Set((await rowsOf<[string]>(db, 'select pseudonym from old_erasures')).flat());
    known.set(pseudonyms, barred);
  }
  return barred;
}

/** The spellings of a canonical id that release 1 took for other owners, but for a UUID's mixed cases. */
export function oldSpellings(id: string): string[] {
  if (isUuid(id)) return [id.toUpperCase(), `'${id}`, `'${id.toUpperCase()}`];
  if (!/^\d/.test(id)) return [];
  // It refused a longer number that ended in ".0".
  return [`'${id}`, ...(/^(?:0|[1-9]\d{0,2})$/.test(id) ? [`${id}.0`, `${id}.00`, `${id}.000`] : [])];
}

/** An id as it stands in a source, and as release 1 read it from there. */
export function oldReadings(written: string): string[] {
  const plain = written.normalize('NFKC').trim();
  const read = /^="(.+)"$/.exec(plain)?.[1] ?? plain;
  return [written, read].filter((spelling) => spelling !== canonicalOwnerId(spelling));
}

/** Of some UUIDs, each that release 1 barred in any letter case, with that spelling. It gives up on those that cost too much. */
export function barredInAnyCase(
  barred: ReadonlySet<string>,
  pseudonyms: Pseudonyms,
  owners: readonly string[],
): Map<string, string> {
  const found = new Map<string, string>();
  let left = barred.size === 0 ? 0 : MOST_TRIES;
  for (const owner of owners.filter(isUuid)) {
    const tries = 2 ** owner.replace(/[^a-f]/g, '').length;
    if (tries > left) continue;
    left -= tries;
    for (let cases = 1; cases < tries && !found.has(owner); cases++) {
      let bit = 0;
      const spelling = owner.replace(/[a-f]/g, (letter) => ((cases >> bit++) & 1 ? letter.toUpperCase() : letter));
      if (barred.has(pseudonyms.uncached(spelling))) found.set(owner, spelling);
    }
  }
  return found;
}
