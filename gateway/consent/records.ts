import { randomUUID } from 'node:crypto';
import { frame } from '../../protocol/frame.js';
import { digest } from '../../protocol/suites.js';
import { formatTime, timeOrNull } from '../../protocol/time.js';
import { storedSpellings } from '../database/former-ids.js';
import type { ConsentOrigin, ConsentState, GatewayDatabase } from '../database/schema.js';
import type { ConsentKey } from './decisions.js';
import { type ConsentLimits, limitsOf } from './holds.js';
import type { ConsentTerms } from './terms.js';

/** One decision as it is kept. Only an erasure removes it. */
export interface ConsentRecord extends ConsentKey, ConsentLimits {
  /** A UUID, which is also its receipt's. */
  id: string;
  at: number;
  state: ConsentState;
  origin: ConsentOrigin;
  terms: ConsentTerms;
}

export async function nextEventId(tx: GatewayDatabase): Promise<number> {
  const { last } = await tx
    .selectFrom('consent_events')
    .select(({ fn }) => fn.max<number | null>('id').as('last'))
    .executeTakeFirstOrThrow();
  return (last ?? 0) + 1;
}

/** Returns the UUID by which the audit log names the event. */
export async function addEvent(
  tx: GatewayDatabase,
  id: number,
  origin: ConsentOrigin,
  terms: ConsentTerms,
  at: number,
): Promise<string> {
  const uuid = randomUUID();
  await tx
    .insertInto('consent_events')
    .values({ id, uuid, at, origin, terms: JSON.stringify(terms) })
    .execute();
  return uuid;
}

/** An owner's decisions, the oldest first. Each names the owner as its receipt does, which may be by a former spelling. */
export async function recordsOf(db: GatewayDatabase, owner: string, event?: number): Promise<ConsentRecord[]> {
  const rows = await db
    .selectFrom('consent_records')
    .innerJoin('consent_events', 'consent_events.id', 'event')
    .select([
      'uuid',
      'owner',
      'at',
      'type',
      'data_id as dataId',
      'state',
      'countries',
      'until',
      'coarse',
      'origin',
      'terms',
    ])
    .where('owner', 'in', await storedSpellings(db, owner))
    .$if(event !== undefined, (query) => query.where('event', '=', event!))
    .orderBy('event')
    .orderBy('type')
    .orderBy('data_id')
    .orderBy('owner')
    .execute();
  return rows.map(({ uuid, terms, ...row }) => ({
    id: uuidOf(frame(uuid, row.owner, row.type, row.dataId)),
    ...row,
    ...limitsOf(row),
    terms: JSON.parse(terms) as ConsentTerms,
  }));
}

/** Version 8 of RFC 9562, from a hash: a list of a million owners need not store a million ids. */
function uuidOf(name: Buffer): string {
  return digest(name).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

/** A record as commands and routes give it. */
export interface ConsentSummary extends Omit<ConsentRecord, 'at' | 'until' | 'terms'> {
  at: string;
  until: string | null;
  notice: string | null;
  language: string | null;
  method: string;
}

export function summaryOf({ at, until, terms, ...record }: ConsentRecord): ConsentSummary {
  const { version: notice, language, method } = terms;
  return { ...record, at: formatTime(at), until: timeOrNull(until), notice, language, method };
}
