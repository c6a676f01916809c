import { usualSpellings } from '../../../formats/cells/owner-id.js';
import type { OwnerInLog } from '../../audit/recipients.js';
import { barredInAnyCase, oldErasures, oldSpellings } from '../../consent/old-erasures.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import { readFact } from '../../database/facts.js';
import { storedSpellings } from '../../database/former-ids.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import type { SourceSettings } from '../../sources/settings.js';

export type PseudonymsContext = HasDatabase & HasPseudonyms & HasConfig<SourceSettings>;

/**
 * The pseudonyms under which the log may name an owner. Release 1 logged an id as it was spelt, in a live row too. `written` are
 * the spellings that have been seen there.
 */
export async function ownerInLog(
  gateway: PseudonymsContext,
  owner: string,
  written: readonly string[] = [],
): Promise<OwnerInLog> {
  const { db, config } = gateway;
  const pseudonyms = await gateway.pseudonyms();
  const pseudonym = pseudonyms.of(owner);
  if (!(await readFact(db, 'canonicalSince'))) return { pseudonym, former: [] };
  const barred = await oldErasures(db, pseudonyms);
  const spellings = new Set([
    ...(await storedSpellings(db, owner)),
    ...written,
    ...(Object.values(config.data).every((setting) => 'file' in setting) ? [] : usualSpellings(owner)),
    // An erasure has left no other trace of its spelling.
    ...oldSpellings(owner).filter((spelling) => barred.has(pseudonyms.of(spelling))),
    ...barredInAnyCase(barred, pseudonyms, [owner]).values(),
  ]);
  spellings.delete(owner);
  return { pseudonym, former: [...spellings].map(pseudonyms.of) };
}
