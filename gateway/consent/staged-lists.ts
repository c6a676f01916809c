import { type RawBuilder, sql } from 'kysely';
import type { ConsentList } from '../../policies/tables/consent-table.js';
import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import { SekishoError } from '../../protocol/errors.js';
import { inBatches } from '../../runtime/database/batches.js';
import { statements } from '../../runtime/database/database.js';
import { engineOf, untyped } from '../../runtime/database/engine.js';
import { valuesOf } from '../../runtime/database/expressions.js';
import { append, type AuditContext } from '../audit/log.js';
import { numberOwners } from '../audit/owners/sets.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Pseudonyms } from '../secrets/pseudonyms.js';
import { noteType } from './decisions.js';
import { erasedAmong, erasedCount } from './erased.js';
import { barredInAnyCase, oldErasures } from './old-erasures.js';
import { addEvent, nextEventId } from './records.js';
import type { ConsentContext, ConsentTerms } from './terms.js';

/**
 * An import applies each of its answers. A policy folder applies only what it says differently from its last load, so
 * that loading it again undoes nothing; and what it no longer lists goes, if nothing else has spoken since.
 */
export type ListOrigin = 'folder' | 'import';

/** Told the share that has been staged. At 1, the transaction is about to begin. */
export type OnStaging = (share: number) => void;

export interface Staged {
  /** The one connection on which the temporary table exists. */
  connection: GatewayDatabase;
  /** How many owners had been erased when it was filled. */
  erasures: number;
  lists: readonly ConsentList[];
}

/**
 * Copies lists into a temporary table, which takes no lock, so that the transaction that applies them is short.
 * Erased owners are left out.
 */
export async function withStagedLists<T>(
  gateway: ConsentContext,
  lists: readonly ConsentList[],
  onProgress: OnStaging | undefined,
  use: (staged: Staged) => Promise<T>,
): Promise<T> {
  const { db, config } = gateway;
  const dataIds = Object.keys(config.model);
  const erasures = await erasedCount(db);
  const pseudonyms = erasures > 0 ? await gateway.pseudonyms() : undefined;
  const columns = lists.flatMap((list) =>
    dataIds.filter((dataId) => list.speaksOf(dataId)).map((dataId) => ({ list, dataId })),
  );
  const total = columns.reduce((sum, { list }) => sum + list.size, 0);
  return db.connection().execute(async (connection) => {
    await statements('create temporary table staged (type text, data_id text, answer integer, owner text)')(
      untyped(connection),
    );
    try {
      let done = 0;
      for (const { list, dataId } of columns) {
        for (const batch of inBatches(list.answersFor(dataId), 5000)) {
          const erased =
            pseudonyms &&
            (await erasedAmong(
              connection,
              pseudonyms,
              batch.map(([owner]) => owner),
              batch.flatMap(([owner]) => list.rareSpellings.get(owner) ?? []),
            ));
          for (const answer of [true, false]) {
            const owners = batch
              .filter(([owner, yes]) => yes === answer && !erased?.has(owner))
              .map(([owner]) => owner);
            await sql`insert into staged select ${list.type}, ${dataId}, ${sql.lit(Number(answer))}, value from ${valuesOf(connection, owners)}`.execute(
              connection,
            );
          }
          onProgress?.((done += batch.length) / (total + 1));
        }
      }
      onProgress?.(1);
      // Sorting once is far quicker than keeping an index in order, and the merge can then walk both tables in step.
      await sql`create index staged_in_order on staged (owner, type, data_id, answer)`.execute(connection);
      if (engineOf(db).name === 'postgres') await sql`analyze staged`.execute(connection);
      if (pseudonyms) await unstageErasedInAnyCase(connection, pseudonyms);
      return await use({ connection, erasures, lists });
    } finally {
      await sql`drop table staged`.execute(connection);
    }
  });
}

const SAME_KEY = sql`staged.owner = consent.owner and staged.type = consent.type and staged.data_id = consent.data_id`;
const UNLISTED = sql`consent.listed is not null and not exists (select 1 from staged where ${SAME_KEY})`;
const ENDING = sql`origin = 'folder' and decision = 1 and ${UNLISTED}`;
const OWN_NO = sql`consent.origin = 'owner' and consent.decision = 0`;

/** Whether a list's answer has anything to say about the row on record. */
function speaks(origin: ListOrigin, answer: RawBuilder<unknown>): RawBuilder<unknown> {
  // An import that agrees with the folder speaks too: its answer then outlasts the folder's.
  return origin === 'folder'
    ? sql`consent.listed is distinct from ${answer}`
    : sql`(consent.decision <> ${answer} or consent.origin = 'folder')`;
}

/** Call it before lists are applied. The log can then name their owners by number from the first answer on. */
export async function numberListedOwners(
  { db, pseudonyms }: ConsentContext,
  lists: readonly ConsentList[],
): Promise<void> {
  for (const list of lists) await numberOwners(db, await pseudonyms(), ownersWithYes(list), list.size);
}

function* ownersWithYes(list: ConsentList): Generator<string> {
  for (const owner of list.owners()) if (list.saysYes(owner)) yield owner;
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
  const unlisted = sql`union all select type, data_id, 0, 1, 0 from consent where ${ENDING}`;
  const { rows } = await sql<ConsentEffect>`
    select type, data_id as "dataId", sum(gained) as gained, sum(lost) as lost, sum(kept) as "ownNoKept"
    from (${listed} ${origin === 'folder' ? unlisted : sql``}) as cells
    where gained + lost + kept > 0 group by type, data_id order by type, data_id`.execute(db);
  return rows;
}

/**
 * Call it in a transaction on the staged connection. An owner's own No stands whatever a list says; their own Yes, until
 * a list says No; and the limits that they gave a Yes, for good.
 */
export async function applyStaged(
  { db: tx, actor, clock }: AuditContext,
  { erasures, lists }: Staged,
  origin: ListOrigin,
  terms: ConsentTerms,
): Promise<ConsentEffect[]> {
  if ((await erasedCount(tx)) !== erasures)
    throw new SekishoError('input-invalid', 'An owner was erased while the list was read. Run this again.');
  for (const { type } of lists) await noteType(tx, type);
  const now = clock();
  const effects = await effectOfStaged(tx, origin);
  const event = await nextEventId(tx);
  const decisions = await recordChanges(tx, origin, event);
  if (decisions > 0)
    await append(
      tx,
      {
        kind: 'consent-list',
        by: actor,
        event: await addEvent(tx, event, origin, terms, now),
        origin,
        decisions,
        effects,
      },
      now,
    );

  if (origin === 'folder') {
    await sql`delete from consent where origin = 'folder' and countries is null and until is null and coarse is null and ${UNLISTED}`.execute(
      tx,
    );
    await sql`update consent set listed = null, decision = case when origin = 'folder' then 0 else decision end where ${UNLISTED}`.execute(
      tx,
    );
  }
  const stands = sql`${OWN_NO} or consent.origin = 'owner' and excluded.decision = 1`;
  const unlessItStands = (column: string): RawBuilder<unknown> =>
    sql`${sql.id(column)} = case when ${stands} then ${sql.id('consent', column)} else ${sql.id('excluded', column)} end`;
  await sql`
    insert into consent (owner, type, data_id, decision, origin, listed, decided_at)
    select owner, type, data_id, answer, ${sql.lit(origin)}, ${origin === 'folder' ? sql`answer` : sql`cast(null as integer)`}, ${sql.lit(now)}
    from staged where true order by owner, type, data_id
    on conflict (owner, type, data_id) do update set
      listed = coalesce(excluded.listed, consent.listed),
      ${sql.join(['decision', 'origin', 'decided_at'].map(unlessItStands))}
    where ${speaks(origin, sql`excluded.decision`)}`.execute(tx);
  if (effects.some(({ gained, lost }) => gained + lost > 0)) await renewEpochs(tx);
  return effects;
}

/** One record for each answer that is about to change what is enforced. Returns how many there are. */
async function recordChanges(tx: GatewayDatabase, origin: ListOrigin, event: number): Promise<number> {
  const into = sql`insert into consent_records (owner, event, type, data_id, state, countries, until, coarse)`;
  const ifYes = (column: RawBuilder<unknown>): RawBuilder<unknown> => sql`case when answer = 1 then ${column} end`;
  const inserts = [
    sql`${into}
      select staged.owner, ${sql.lit(event)}, staged.type, staged.data_id,
        case when answer = 1 then 'given' when decision = 1 then 'withdrawn' else 'refused' end,
        ${ifYes(sql`countries`)}, ${ifYes(sql`until`)}, ${ifYes(sql`coarse`)}
      from staged left join consent on ${SAME_KEY}
      where consent.owner is null or ${speaks(origin, sql`answer`)} and decision <> answer and not (${OWN_NO})
      order by staged.owner, staged.type, staged.data_id`,
    sql`${into} select owner, ${sql.lit(event)}, type, data_id, 'revoked', null, null, null from consent where ${ENDING}`,
  ];
  let count = 0;
  for (const statement of inserts.slice(0, origin === 'folder' ? 2 : 1))
    count += Number((await statement.execute(tx)).numAffectedRows);
  return count;
}

/** An owner whom release 1 erased has no decision on record, so only a list's new UUIDs need trying in every letter case. */
async function unstageErasedInAnyCase(db: GatewayDatabase, pseudonyms: Pseudonyms): Promise<void> {
  const barred = await oldErasures(db, pseudonyms);
  if (barred.size === 0) return;
  const { rows } = await sql<{ owner: string }>`
    select distinct owner from staged
    where length(owner) = 36 and not exists (select 1 from consent where consent.owner = staged.owner) limit 1000`.execute(
    db,
  );
  for (const owner of barredInAnyCase(
    barred,
    pseudonyms,
    rows.map((row) => row.owner),
  ).keys())
    await sql`delete from staged where owner = ${owner}`.execute(db);
}
