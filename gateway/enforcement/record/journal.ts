import type { SekishoError } from '../../../protocol/errors.js';
import { GroupCommit } from '../../../runtime/database/group-commit.js';
import type { Gateway } from '../../app/gateway.js';
import { appendAll, type NewEntry } from '../../audit/log.js';
import type { GatewayDatabase, GatewayTables } from '../../database/schema.js';
import { chargeQuotas } from '../../grants/quotas.js';
import { claimNonces, type NonceUse, replayError } from '../../secrets/nonces.js';
import { refusal } from '../entitlement.js';
import type { Release } from '../types.js';
import { stillHolds } from './still-holds.js';

/** The audit entries that one answer waits for. They are written together or not at all. */
interface JournalItem {
  /** `release` is present for a disclosure or a write. */
  entries: (NewEntry & { release?: Release })[];
  /** The request's, which is used up with it. */
  nonce?: NonceUse;
  /** A change that the entries tell of, made in their transaction. */
  change?: (tx: GatewayDatabase) => Promise<unknown>;
}

/** All but `recorded` mean that nothing may leave, and that no entry was written. */
type Outcome = 'recorded' | 'overtaken' | SekishoError;

/** Writes the entries of disclosures, writes and refusals in groups, each checked inside the transaction that writes it. */
export function openJournal(
  gateway: Pick<Gateway, 'db' | 'config' | 'epochs' | 'clock'>,
): GroupCommit<GatewayTables, JournalItem, Outcome> {
  const { db, config, clock } = gateway;
  return new GroupCommit(db, async (tx, group) => {
    const holds = await stillHolds(gateway, tx);
    const outcomes: Outcome[] = group.map(() => 'recorded');
    for (const [index, { entries }] of group.entries())
      for (const { release } of entries) if (release && !(await holds(release))) outcomes[index] = 'overtaken';

    const claiming = [...group.keys()].filter((index) => group[index]!.nonce && outcomes[index] === 'recorded');
    const fresh = await claimNonces(
      tx,
      claiming.map((index) => group[index]!.nonce!),
    );
    for (const [at, index] of claiming.entries())
      if (!fresh[at] && group[index]!.entries[0]?.event.kind !== 'refusal') outcomes[index] = replayError(config.name);

    for (const [index, { entries }] of group.entries()) {
      if (outcomes[index] !== 'recorded' || !entries.some(({ release }) => release?.permit.quotas.length)) continue;
      const releases = entries.map(({ release }) => release!);
      const { application, dataId } = releases[0]!.permit;
      const excess = await chargeQuotas(
        tx,
        releases.map(({ permit, rows, writes, aggregate }) => ({
          quotas: permit.quotas,
          rows: aggregate?.groups ?? writes ?? rows.length,
        })),
        clock(),
      );
      if (excess !== undefined) outcomes[index] = refusal('quota-exceeded', config, application, dataId, excess);
    }

    for (const [index, { change }] of group.entries()) if (change && outcomes[index] === 'recorded') await change(tx);
    await appendAll(
      tx,
      group.flatMap(({ entries }, index) => (outcomes[index] === 'recorded' ? entries : [])),
      clock(),
    );
    return outcomes;
  });
}

/** False where a change has overtaken the request. Throws for a replay, and past a quota. */
export async function recordAll(
  { journal }: Gateway,
  entries: JournalItem['entries'],
  nonce?: NonceUse,
  change?: JournalItem['change'],
): Promise<boolean> {
  const outcome = await journal.add({ entries, nonce, change });
  if (typeof outcome !== 'string') throw outcome;
  return outcome === 'recorded';
}
