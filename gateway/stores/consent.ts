import { write } from '../../runtime/database/database.js';
import { renewEpochs } from './epochs.js';
import type { GatewayDatabase } from './schema.js';

export interface ConsentKey {
  type: string;
  dataId: string;
  owner: string;
}

/** More than one owner can have for one type, so every batch holds at least one owner whole. */
const BATCH = 10_000;

/** Records an owner's own decision, and returns the one that it replaces. */
export function recordOwnDecision(
  db: GatewayDatabase,
  { type, dataId, owner }: ConsentKey,
  yes: boolean,
  now: number,
): Promise<boolean | undefined> {
  const key = { type, data_id: dataId, owner };
  const decided = { decision: Number(yes), origin: 'owner' as const, decided_at: now };
  return write(db, async (tx) => {
    const before = await tx
      .selectFrom('consent')
      .select('decision')
      .where((eb) => eb.and(key))
      .executeTakeFirst();
    await tx
      .insertInto('consent')
      .values({ ...key, ...decided })
      .onConflict((conflict) => conflict.columns(['owner', 'type', 'data_id']).doUpdateSet(decided))
      .execute();
    if (before?.decision !== decided.decision) await renewEpochs(tx, [dataId]);
    return before ? before.decision === 1 : undefined;
  });
}

/** The application types about which anything is on record. */
export async function consentTypes(db: GatewayDatabase): Promise<string[]> {
  return (await db.selectFrom('consent').select('type').distinct().orderBy('type').execute()).map(({ type }) => type);
}

/** Each owner's decisions by data ID, in batches and in order of id. */
export async function* decisionsByOwner(
  db: GatewayDatabase,
  type: string,
): AsyncGenerator<Map<string, Map<string, boolean>>> {
  for (let from: string | undefined = ''; from !== undefined;) {
    const rows: { owner: string; data_id: string; decision: number }[] = await db
      .selectFrom('consent')
      .select(['owner', 'data_id', 'decision'])
      .where('owner', '>=', from)
      .where('type', '=', type)
      .orderBy('owner')
      .limit(BATCH)
      .execute();
    // The last owner of a full batch may be cut short, and opens the next.
    from = rows[BATCH - 1]?.owner;
    const owners = new Map<string, Map<string, boolean>>();
    for (const { owner, data_id, decision } of rows) {
      if (owner !== from)
        owners.set(owner, (owners.get(owner) ?? new Map<string, boolean>()).set(data_id, decision === 1));
    }
    yield owners;
  }
}

/** Says for which types and data IDs there is a Yes that no policy folder gave, and none would take away by silence. */
export async function consentedOutsideFolder(db: GatewayDatabase): Promise<(type: string, dataId: string) => boolean> {
  const rows = await db
    .selectFrom('consent')
    .select(['type', 'data_id'])
    .distinct()
    .where('decision', '=', 1)
    .where('origin', '!=', 'folder')
    .execute();
  return (type, dataId) => rows.some((row) => row.type === type && row.data_id === dataId);
}
