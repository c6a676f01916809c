import { type RawBuilder, sql } from 'kysely';
import type { ConsentList } from '../../policies/tables/consent-table.js';
import { inBatches } from '../../runtime/database/batches.js';
import { write } from '../../runtime/database/database.js';
import { renewEpochs } from './epochs.js';
import type { GatewayDatabase } from './schema.js';

export interface ConsentKey {
  type: string;
  dataId: string;
  owner: string;
}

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
      .onConflict((conflict) => conflict.columns(['type', 'data_id', 'owner']).doUpdateSet(decided))
      .execute();
    if (before?.decision !== decided.decision) await renewEpochs(tx, [dataId]);
    return before && before.decision !== null ? before.decision === 1 : undefined;
  });
}

/**
 * Copies lists into a temporary table, which takes no lock, so that the transaction that applies them is short.
 * `use` gets the one connection on which that table exists.
 */
export function withStagedLists<T>(
  db: GatewayDatabase,
  lists: readonly ConsentList[],
  dataIds: readonly string[],
  use: (connection: GatewayDatabase) => Promise<T>,
): Promise<T> {
  return db.connection().execute(async (connection) => {
    await sql`create temporary table staged (
      type text, data_id text, owner text, answer integer, primary key (type, data_id, owner))`.execute(connection);
    try {
      for (const list of lists) {
        for (const dataId of dataIds) {
          for (const batch of inBatches(list.answersFor(dataId), 1000)) {
            const rows = batch.map(([owner, yes]) => sql`(${sql.join([list.type, dataId, owner, Number(yes)])})`);
            await sql`insert into staged values ${sql.join(rows)}`.execute(connection);
          }
        }
      }
      return await use(connection);
    } finally {
      await sql`drop table staged`.execute(connection);
    }
  });
}

/**
 * Applies what the staged lists say differently from the folder's last load, and returns how many cells that was.
 * So loading the same folder again undoes nothing. An owner's own No stands whatever a list says; their own Yes
 * stands until a list changes to No.
 */
export async function applyFolderLists(tx: GatewayDatabase, now: number): Promise<number> {
  const count = async (statement: RawBuilder<unknown>): Promise<number> =>
    Number((await statement.execute(tx)).numAffectedRows);
  const unlisted = await count(sql`
    update consent set listed = null, decision = case when origin = 'folder' then null else decision end
    where listed is not null and not exists (
      select 1 from staged
      where staged.type = consent.type and staged.data_id = consent.data_id and staged.owner = consent.owner)`);
  if (unlisted > 0) await count(sql`delete from consent where listed is null and decision is null`);
  const ownStands = sql`consent.origin = 'owner' and (consent.decision = 0 or excluded.decision = 1)`;
  const listed = await count(sql`
    insert into consent (type, data_id, owner, decision, origin, listed, decided_at)
    select type, data_id, owner, answer, 'folder', answer, ${now} from staged where true
    on conflict (type, data_id, owner) do update set
      listed = excluded.listed,
      decision = case when ${ownStands} then consent.decision else excluded.decision end,
      origin = case when ${ownStands} then consent.origin else excluded.origin end,
      decided_at = case when ${ownStands} then consent.decided_at else excluded.decided_at end
    where consent.listed is distinct from excluded.listed`);
  if (unlisted + listed > 0) await renewEpochs(tx);
  return unlisted + listed;
}
