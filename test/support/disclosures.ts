import type { GatewayHome } from '../../gateway/app/home.js';
import { appendAll } from '../../gateway/audit/log.js';
import { commitTo } from '../../gateway/audit/owners/commitment.js';
import { prepareOwners } from '../../gateway/audit/owners/sets.js';
import { write } from '../../runtime/database/database.js';

export interface Disclosed {
  owners: string[];
  /** Of those, the ones who have a row beside a count. */
  received?: string[];
  /** Lists every owner beside the entry, as release 1 did. */
  inFull?: boolean;
  [member: string]: unknown;
}

/** Writes disclosures to a gateway's log by the product's own code, with no query behind them. */
export async function disclose(gateway: GatewayHome, at: number, disclosures: Disclosed[]) {
  const keyed = await gateway.pseudonyms();
  const entries: any[] = [];
  for (const { owners, received = owners, inFull, ...members } of disclosures) {
    const listed = inFull && owners.map(keyed.uncached).sort();
    const { commitment, pseudonyms, sets } = listed
      ? { commitment: commitTo(listed), pseudonyms: listed, sets: undefined }
      : await prepareOwners(gateway.db, keyed, new Set(owners), new Set(received));
    const event = {
      kind: 'disclosure',
      door: 'get-data',
      application: 'lab',
      country: 'JP',
      type: 'research',
      certificate: 'c'.repeat(64),
      grant: 'g'.repeat(22),
      dataId: 'steps',
      privacy: true,
      fields: ['owner', 'day', 'count'],
      rows: received.length,
      owners: commitment,
      policy: { national: 1, local: 1 },
      cacheUntil: null,
      ownersCountedOnly: owners.length - received.length || undefined,
      ...members,
    };
    entries.push({ event, pseudonyms, sets });
  }
  await write(gateway.db, (tx) => appendAll(tx, entries, at));
}
