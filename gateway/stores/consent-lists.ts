import { type RawBuilder, sql } from 'kysely';
import type { ConsentList } from '../../policies/tables/consent-table.js';
import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import { inBatches } from '../../runtime/database/batches.js';
import { valuesOf } from '../../runtime/database/expressions.js';
import { renewEpochs } from './epochs.js';
import type { GatewayDatabase } from './schema.js';

/**
 * An import applies each of its answers. A policy folder applies only what it says differently from its last load, so
 * that loading it again undoes nothing; and what it no longer lists goes, if nothing else has spoken since.
 */
export type ListOrigin = 'folder' | 'import';

/** Told the share that has been staged. At 1, the transaction is about to begin. */
export type OnStaging = (share: number) => void;

/**
 * Copies lists into a temporary table, which takes no lock, so that the transaction that applies them is short.
 * `use` gets the one connection on which that table exists.
 */
export function withStagedLists<T>(
  db: GatewayDatabase,
  lists: readonly ConsentList[],
  dataIds: readonly string[],
  onProgress: OnStaging | undefined,
  use: (connection: GatewayDatabase) => Promise<T>,
): Promise<T> {
  const columns = lists.flatMap((list) =>
    dataIds.filter((dataId) => list.speaksOf(dataId)).map((dataId) => ({ list, dataId })),
  );
  const total = columns.reduce((sum, { list }) => sum + list.size, 0);
  return db.connection().execute(async (connection) => {
    await sql`create temporary table staged (type text, data_id text, answer integer, owner text)`.execute(connection);
    try {
      let done = 0;
      for (const { list, dataId } of columns) {
        for (const batch of inBatches(list.answersFor(dataId), 5000)) {
          for (const answer of [true, false]) {
            const owners = batch.filter(([, yes]) => yes === answer).map(([owner]) => owner);
            await sql`insert into staged select ${list.type}, ${dataId}, ${Number(answer)}, value from ${valuesOf(owners)}`.execute(
              connection,
            );
          }
          onProgress?.((done += batch.length) / (total + 1));
        }
      }
      onProgress?.(1);
      // Sorting once is far quicker than keeping an index in order, and the merge can then walk both tables in step.
      await sql`create index staged_in_order on staged (owner, type, data_id, answer)`.execute(connection);
      return await use(connection);
    } finally {
      await sql`drop table staged`.execute(connection);
    }
  });
}

const SAME_KEY = sql`staged.owner = consent.owner and staged.type = consent.type and staged.data_id = consent.data_id`;
const UNLISTED = sql`consent.listed is not null and not exists (select 1 from staged where ${SAME_KEY})`;
const OWN_NO = sql`consent.origin = 'owner' and consent.decision = 0`;

/** Whether a list's answer has anything to say about the row on record. */
function speaks(origin: ListOrigin, answer: RawBuilder<unknown>): RawBuilder<unknown> {
  return sql`${origin === 'folder' ? sql`consent.listed` : sql`consent.decision`} is distinct from ${answer}`;
}

export async function effectOfStaged(db: GatewayDatabase, origin: ListOrigin): Promise<ConsentEffect[]> {
  const changing = speaks(origin, sql`answer`);
  const flag = (condition: RawBuilder<unknown>): RawBuilder<unknown> => sql`case when ${condition} then 1 else 0 end`;
  const listed = sql`
    select staged.type, staged.data_id,
      ${flag(sql`answer = 1 and (consent.owner is null or ${changing} and decision = 0 and not (${OWN_NO}))`)} as gained,
      ${flag(sql`answer = 0 and ${changing} and decision = 1`)} as lost,
      ${flag(sql`answer = 1 and ${OWN_NO}`)} as kept
    from staged left join consent on ${SAME_KEY}`;
  const unlisted = sql`union all select type, data_id, 0, 1, 0 from consent where origin = 'folder' and decision = 1 and ${UNLISTED}`;
  const { rows } = await sql<ConsentEffect>`
    select type, data_id as "dataId", sum(gained) as gained, sum(lost) as lost, sum(kept) as "ownNoKept"
    from (${listed} ${origin === 'folder' ? unlisted : sql``}) as cells
    where gained + lost + kept > 0 group by type, data_id order by type, data_id`.execute(db);
  return rows;
}

/** Call it inside a transaction. An owner's own No stands whatever a list says; their own Yes, until a list says No. */
export async function applyStaged(tx: GatewayDatabase, origin: ListOrigin, now: number): Promise<ConsentEffect[]> {
  const effects = await effectOfStaged(tx, origin);
  if (origin === 'folder') {
    await sql`delete from consent where origin = 'folder' and ${UNLISTED}`.execute(tx);
    await sql`update consent set listed = null where ${UNLISTED}`.execute(tx);
  }
  const stands = sql`${OWN_NO} or consent.origin = 'owner' and excluded.decision = 1`;
  const unlessItStands = (column: string): RawBuilder<unknown> =>
    sql`${sql.id(column)} = case when ${stands} then ${sql.id('consent', column)} else ${sql.id('excluded', column)} end`;
  await sql`
    insert into consent (owner, type, data_id, decision, origin, listed, decided_at)
    select owner, type, data_id, answer, ${origin}, ${origin === 'folder' ? sql`answer` : sql`null`}, ${now}
    from staged where true order by owner, type, data_id
    on conflict (owner, type, data_id) do update set
      listed = coalesce(excluded.listed, consent.listed),
      ${sql.join(['decision', 'origin', 'decided_at'].map(unlessItStands))}
    where ${speaks(origin, sql`excluded.decision`)}`.execute(tx);
  if (effects.some(({ gained, lost }) => gained + lost > 0)) await renewEpochs(tx);
  return effects;
}
