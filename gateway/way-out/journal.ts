import { GroupCommit } from '../../runtime/database/group-commit.js';
import { appendAll, type NewEntry } from '../audit/log.js';
import type { Gateway } from '../gateway.js';
import { claimNonces, type NonceUse } from '../stores/nonces.js';
import type { GatewayTables } from '../stores/schema.js';
import { stillHolds } from './still-holds.js';
import type { Release } from './types.js';

/** An audit entry that an answer waits for. */
export interface JournalItem extends NewEntry {
  /** The request's, which is used up with it. */
  nonce?: NonceUse;
  /** Present for a disclosure. */
  release?: Release;
}

/** `overtaken` and `replay` mean that a page may not leave, and that nothing was written. */
export type Recorded = 'recorded' | 'overtaken' | 'replay';

/** Writes the entries of disclosures and refusals in groups, each checked inside the transaction that writes it. */
export function openJournal(
  gateway: Pick<Gateway, 'db' | 'epochs' | 'clock'>,
): GroupCommit<GatewayTables, JournalItem, Recorded> {
  return new GroupCommit(gateway.db, async (tx, group) => {
    const holds = await stillHolds(gateway, tx);
    const outcomes: Recorded[] = [];
    for (const { release } of group) outcomes.push(!release || (await holds(release)) ? 'recorded' : 'overtaken');

    const claiming = [...group.keys()].filter((index) => group[index]!.nonce && outcomes[index] === 'recorded');
    const fresh = await claimNonces(
      tx,
      claiming.map((index) => group[index]!.nonce!),
    );
    for (const [at, index] of claiming.entries()) if (!fresh[at] && group[index]!.release) outcomes[index] = 'replay';

    await appendAll(
      tx,
      group.filter((_, index) => outcomes[index] === 'recorded'),
      gateway.clock(),
    );
    return outcomes;
  });
}
