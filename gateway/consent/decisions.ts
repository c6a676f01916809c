import { sql } from 'kysely';
import { formatTime } from '../../protocol/time.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { append } from '../audit/log.js';
import { commitTo } from '../audit/owners/commitment.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase, GatewayTables } from '../database/schema.js';
import { type ConsentInForce, type ConsentLimits, inForceOf } from './holds.js';
import { addEvent, nextEventId } from './records.js';
import type { ConsentTerms } from './terms.js';

export interface ConsentKey {
  type: string;
  dataId: string;
  owner: string;
}

/** More than one owner can have for one type, so every batch holds at least one owner whole. */
const BATCH = 10_000;

export interface OwnDecision extends ConsentKey, ConsentLimits {
  /** `expired` is the end of a Yes that had an end date. */
  answer: 'yes' | 'no' | 'expired';
  terms: ConsentTerms;
  pseudonym: string;
  by: string;
}

/** Puts one owner's own decision in force, on record and in the audit log. Returns the answer that it replaces. */
export async function storeDecision(
  tx: GatewayDatabase,
  decision: OwnDecision,
  now: number,
): Promise<{ before: boolean | undefined; event: number }> {
  const { owner, type, dataId, answer, terms, pseudonym, by, countries, until, coarse } = decision;
  const key = { owner, type, data_id: dataId };
  const limits = { countries: countries?.join(' ') ?? null, until, coarse: coarse ? 1 : null };
  const held = await tx
    .selectFrom('consent')
    .select(['decision', 'countries', 'until', 'coarse'])
    .where((eb) => eb.and(key))
    .executeTakeFirst();
  const enforced = { decision: Number(answer === 'yes'), ...limits };
  const decided = { ...enforced, origin: 'owner' as const, decided_at: now };
  await tx
    .insertInto('consent')
    .values({ ...key, ...decided })
    .onConflict((conflict) => conflict.columns(['owner', 'type', 'data_id']).doUpdateSet(decided))
    .execute();
  if (JSON.stringify(held) !== JSON.stringify(enforced)) await renewEpochs(tx, [dataId]);

  await noteType(tx, type);
  const state =
    answer === 'yes' ? 'given' : answer === 'expired' ? 'expired' : held?.decision === 1 ? 'withdrawn' : 'refused';
  const event = await nextEventId(tx);
  const uuid = await addEvent(tx, event, answer === 'expired' ? 'clock' : 'owner', terms, now);
  await tx
    .insertInto('consent_records')
    .values({ ...key, event, state, ...limits })
    .execute();
  const shown = {
    countries: countries ?? undefined,
    until: until === null ? undefined : formatTime(until),
    coarse: coarse || undefined,
  };
  await append(
    tx,
    { kind: 'consent', by, event: uuid, type, dataId, state, ...shown, owners: commitTo([pseudonym]) },
    now,
    [pseudonym],
  );
  return { before: held && held.decision === 1, event };
}

/** Yeses whose end has come, and has not been recorded yet. They already release nothing. */
export function lapsedConsent(db: GatewayDatabase, now: number, limit: number): Promise<GatewayTables['consent'][]> {
  return db
    .selectFrom('consent')
    .selectAll()
    .where(sql<boolean>`decision = 1 and until is not null`)
    .where('until', '<=', now)
    .limit(limit)
    .execute();
}

export async function hasLapsedConsent(db: GatewayDatabase, now: number): Promise<boolean> {
  return (
    (await rowsOf(db, 'select 1 from consent where decision = 1 and until is not null and until <= ? limit 1', [now]))
      .length > 0
  );
}

export async function consentOf(
  db: GatewayDatabase,
  owner: string,
  now: number,
): Promise<(ConsentInForce & { type: string; dataId: string })[]> {
  const rows = await db
    .selectFrom('consent')
    .selectAll()
    .where('owner', '=', owner)
    .orderBy('type')
    .orderBy('data_id')
    .execute();
  return rows.map((row) => ({ type: row.type, dataId: row.data_id, ...inForceOf(row, now) }));
}

/** The application types about which anything is on record. */
export async function consentTypes(db: GatewayDatabase): Promise<string[]> {
  return (await db.selectFrom('consent_types').select('type').orderBy('type').execute()).map(({ type }) => type);
}

/** Each owner's decisions by data ID, in batches and in order of id. */
export async function* decisionsByOwner(
  db: GatewayDatabase,
  type: string,
  now: number,
): AsyncGenerator<Map<string, Map<string, ConsentInForce>>> {
  for (let from: string | undefined = ''; from !== undefined;) {
    const rows: GatewayTables['consent'][] = await db
      .selectFrom('consent')
      .selectAll()
      .where('owner', '>=', from)
      .where('type', '=', type)
      .orderBy('owner')
      .limit(BATCH)
      .execute();
    // The last owner of a full batch may be cut short, and opens the next.
    from = rows[BATCH - 1]?.owner;
    const owners = new Map<string, Map<string, ConsentInForce>>();
    for (const row of rows.filter(({ owner }) => owner !== from))
      owners.set(
        row.owner,
        (owners.get(row.owner) ?? new Map<string, ConsentInForce>()).set(row.data_id, inForceOf(row, now)),
      );
    yield owners;
  }
}

/** Says for which types and data IDs there is a Yes. `outsideFolder` leaves out those that a load of a folder would replace. */
export async function consentedTo(
  db: GatewayDatabase,
  outsideFolder: boolean,
): Promise<(type: string | undefined, dataId: string) => boolean> {
  const rows = await db
    .selectFrom('consent')
    .select(['type', 'data_id'])
    .distinct()
    .where('decision', '=', 1)
    .$if(outsideFolder, (query) => query.where('origin', '!=', 'folder'))
    .execute();
  return (type, dataId) => rows.some((row) => row.type === (type ?? row.type) && row.data_id === dataId);
}

/** The application types to which some owner has said Yes. */
export async function typesWithYes(db: GatewayDatabase): Promise<string[]> {
  const rows = await db
    .selectFrom('consent_types')
    .select('type')
    .where(sql<boolean>`exists (select 1 from consent where consent.type = consent_types.type and decision = 1)`)
    .execute();
  return rows.map(({ type }) => type);
}

export async function noteType(tx: GatewayDatabase, type: string): Promise<void> {
  await tx
    .insertInto('consent_types')
    .values({ type })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Ids with a decision on record that start with `prefix`, in order. */
export async function ownersAfter(
  db: GatewayDatabase,
  prefix: string,
  after: string | undefined,
  limit: number,
): Promise<string[]> {
  const rows = await db
    .selectFrom('consent')
    .select('owner')
    .distinct()
    .where('owner', after === undefined ? '>=' : '>', after ?? prefix)
    .where('owner', '<', `${prefix}\u{10FFFF}`)
    .orderBy('owner')
    .limit(limit)
    .execute();
  return rows.map(({ owner }) => owner);
}
