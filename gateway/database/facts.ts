import type { TreeHead } from '../../protocol/messages/checkpoint.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from './schema.js';

/** Why no owner's data is released: the log may be, or is, older than what the CA has countersigned. */
export type Hold =
  | { state: 'restored'; backupMadeAt: string }
  /** The CA was restored too, so it cannot say what was lost. */
  | { state: 'unconfirmable' }
  | {
      state: 'behind';
      /** The CA's countersignature that the log does not match. */
      signed: string;
      lost: TreeHead;
      /** The admin's reason for going on, once given. */
      reason?: string;
    };

interface Facts {
  hold: Hold;
  /** A request from before this is refused, so that widening the window revives none whose nonce is gone. */
  noncesSweptBefore: number;
  /** Why a file's latest state is not loaded, by the name of its load. */
  sourceFaults: Record<string, string>;
  /** A digest of the settings on which answers depend, as the gateway last started with them. */
  settings: string;
  /** The fingerprint of the certificate that signed the last cache report in the log. */
  cacheReporter: string;
  /** The last position that a reading was given. */
  readings: number;
  /** Owners' choices of who gets an attribute count only if they were made after this. */
  sharesSince: number;
  /** The last sequence number that a group's message was given. */
  groupMessages: number;
  /** How many entries of the log the tallies and the index by owner hold, and a mark that each change of them renews. */
  indexed: { size: number; mark: string };
  /** How many entries of the log have been moved to archive files. */
  archived: number;
  /** The index of the entry that records the last archiving. */
  archivedBy: number;
  /** The last finished pass of the check of stored entries, or the fault that a pass has found. */
  checked: { at: string; entries: number; fault?: { index: number; reason: string } };
  /** The entry at which the pass that is under way goes on. */
  checking: number;
  /** How many entries the log had when owners' ids became canonical. */
  canonicalSince: number;
  /** The fingerprints by country, as the audit log last had them. */
  anchors: Record<string, string>;
}

export async function readFact<N extends keyof Facts>(db: GatewayDatabase, name: N): Promise<Facts[N] | undefined> {
  const [row] = await rowsOf<[string]>(db, 'select value from facts where name = ?', [name]);
  return row && (JSON.parse(row[0]) as Facts[N]);
}

export async function writeFact<N extends keyof Facts>(
  tx: GatewayDatabase,
  name: N,
  value: Facts[N] | undefined,
): Promise<void> {
  await tx.deleteFrom('facts').where('name', '=', name).execute();
  if (value !== undefined)
    await tx
      .insertInto('facts')
      .values({ name, value: JSON.stringify(value) })
      .execute();
}
