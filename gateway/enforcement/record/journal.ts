import { SekishoError } from '../../../protocol/errors.js';
import { formatTime } from '../../../protocol/time.js';
import { GroupCommit } from '../../../runtime/database/group-commit.js';
import type { AuditEntry } from '../../audit/entries.js';
import { appendAll, type NewEntry } from '../../audit/log.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { HasEpochs } from '../../database/epochs.js';
import type { GatewayDatabase, GatewayTables } from '../../database/schema.js';
import { chargeQuotas } from '../../grants/quotas.js';
import { claimNonces, type NonceUse, replayError } from '../../secrets/nonces.js';
import { OVERTAKEN } from '../steps/attempts.js';
import { type Guard, startRecheck } from './recheck.js';

/** What one answer or change waits for. Its entries are written together or not at all. */
interface JournalItem {
  entries: NewEntry[];
  /** What must still hold when they are written. Absent for a refusal. */
  guards?: Guard[];
  /** The request's, which is used up with it. */
  nonce?: NonceUse;
  /** A further condition, which the transaction checks with the guards. */
  confirm?: (tx: GatewayDatabase) => Promise<boolean>;
  /** A change that the entries tell of, made in their transaction. */
  change?: (tx: GatewayDatabase) => Promise<unknown>;
}

/** Where in the log an item's first entry stands, and its time. */
type Recorded = Pick<AuditEntry, 'index' | 'at'>;

/** Where it is `OVERTAKEN`, nothing may leave, and no entry was written. */
type Outcome = Recorded | typeof OVERTAKEN;

type Journal = GroupCommit<GatewayTables, JournalItem, Outcome | SekishoError>;

export interface HasJournal {
  journal: Journal;
}

/** Writes the entries of disclosures, writes and refusals in groups, each checked inside the transaction that writes it. */
export function openJournal(context: HasDatabase & HasConfig & HasEpochs): Journal {
  const { db, config, clock } = context;
  return new GroupCommit(db, async (tx, items) => {
    const stopped = new Map<JournalItem, Outcome | SekishoError>();
    const pending = (): JournalItem[] => items.filter((item) => !stopped.has(item));

    const recheck = await startRecheck(context, tx);
    for (const item of items) {
      for (const guard of item.guards ?? [])
        if (!recheck.isUntouched(guard) && !(await recheck.stillHolds(guard))) stopped.set(item, OVERTAKEN);
      if (item.confirm && !(await item.confirm(tx))) stopped.set(item, OVERTAKEN);
    }

    // A refusal is recorded even if its request was a replay.
    const claiming = pending().filter(({ nonce }) => nonce);
    const fresh = await claimNonces(
      tx,
      claiming.map(({ nonce }) => nonce!),
    );
    for (const [index, item] of claiming.entries())
      if (!fresh[index] && item.guards) stopped.set(item, replayError(config.name));

    for (const item of pending()) {
      const metered = item.guards?.filter(
        ({ access, charge }) => charge !== undefined && access.decision.quotas.length > 0,
      );
      if (!metered?.length) continue;
      const parts = metered.map(({ access, charge }) => ({ quotas: access.decision.quotas, rows: charge! }));
      const excess = await chargeQuotas(tx, parts, clock());
      if (excess)
        stopped.set(item, metered[excess.part]!.access.decision.refuse('quota-exceeded', excess.reason, excess));
    }

    const passed = pending();
    for (const { change } of passed) if (change) await change(tx);
    const entries = passed.flatMap((item) => item.entries);
    const now = clock();
    const at = formatTime(now);
    let next = entries.length > 0 ? await appendAll(tx, entries, now) : 0;
    return items.map((item) => {
      if (stopped.has(item)) return stopped.get(item)!;
      const index = next;
      next += item.entries.length;
      return { index, at };
    });
  });
}

/** Throws for a replay, and past a quota. */
export async function commit(journal: Journal, item: JournalItem): Promise<Outcome> {
  const outcome = await journal.add(item);
  if (outcome instanceof SekishoError) throw outcome;
  return outcome;
}
