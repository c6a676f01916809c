import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type RawBuilder, sql } from 'kysely';
import type { OnProgress } from '../../formats/sheet.js';
import type { Told } from '../../protocol/console/oversight.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { readFact, writeFact } from '../database/facts.js';
import type { GatewayDatabase, GatewayTables } from '../database/schema.js';
import type { AuditEntry } from './entries.js';
import { logSize } from './log.js';

export const HOUR_MS = 3_600_000;
const BATCH = 2000;

type Tally = GatewayTables['tallies'];

/** Adds what the log has gained to the tallies. Reports read those, so their cost does not grow with the log. */
export async function catchUpTallies(db: GatewayDatabase, onProgress?: OnProgress): Promise<void> {
  const size = await logSize(db);
  while (((await readFact(db, 'tallied')) ?? 0) < size) {
    await write(db, async (tx) => {
      const start = (await readFact(tx, 'tallied')) ?? 0;
      const end = Math.max(start, Math.min(size, start + BATCH));
      const entries = await tx
        .selectFrom('audit')
        .select('entry')
        .where('position', '>=', start)
        .where('position', '<', end)
        .execute();
      for (const tally of talliesOf(entries.map(({ entry }) => JSON.parse(entry) as AuditEntry))) {
        const added = (column: keyof Tally): RawBuilder<number> =>
          sql<number>`${sql.id('tallies', column)} + ${tally[column]}`;
        await tx
          .insertInto('tallies')
          .values(tally)
          .onConflict((conflict) =>
            conflict.columns(['hour', 'application', 'country', 'data_id']).doUpdateSet({
              tokens: added('tokens'),
              pages: added('pages'),
              row_count: added('row_count'),
              refusals: added('refusals'),
            }),
          )
          .execute();
      }
      await writeFact(tx, 'tallied', end);
      onProgress?.(end / size);
    });
    await yieldToEventLoop();
  }
}

export interface Totals {
  tokens: number;
  pages: number;
  rows: number;
  refusals: number;
}

/** Pages that the platform served from its cache count once, when they were sealed. */
export interface Usage extends Totals {
  month: string;
  application: string;
  country: string;
  dataId: string;
}

const SUMS = sql`sum(tokens) as tokens, sum(pages) as pages, sum(row_count) as "rows", sum(refusals) as refusals`;

/** Months are in UTC. A refusal counts only where its application and data ID are known. */
export async function usageOf(db: GatewayDatabase, onProgress?: OnProgress): Promise<Usage[]> {
  await catchUpTallies(db, onProgress);
  const { rows: days } = await sql<Omit<Usage, 'month'> & { at: number }>`
    select min(hour) as at, application, country, data_id as "dataId", ${SUMS} from tallies
    where application <> '' and data_id <> '' group by hour - hour % ${sql.lit(24 * HOUR_MS)}, application, country, data_id`.execute(
    db,
  );
  const months = new Map<string, Usage>();
  for (const { at, application, country, dataId, ...totals } of days) {
    const month = formatTime(at).slice(0, 7);
    const key = [month, application, country, dataId].join('\0');
    const usage = months.get(key) ?? { month, application, country, dataId, tokens: 0, pages: 0, rows: 0, refusals: 0 };
    for (const name of Object.keys(totals) as (keyof Totals)[]) usage[name] += totals[name];
    months.set(key, usage);
  }
  return [...months.keys()].sort().map((key) => months.get(key)!);
}

/** The totals of each period of this length that has any, by its start. */
export async function trafficSince(db: GatewayDatabase, from: number, periodMs: number): Promise<Map<number, Totals>> {
  await catchUpTallies(db);
  const { rows } = await sql<Totals & { at: number }>`
    select hour - hour % ${sql.lit(periodMs)} as at, ${SUMS} from tallies where hour >= ${from} group by 1`.execute(db);
  return new Map(rows.map(({ at, ...totals }) => [at, totals]));
}

/** The hours that begin from `from` on, and before `to`. */
export async function flowsBetween(db: GatewayDatabase, from: number, to: number): Promise<Told<'flows'>> {
  await catchUpTallies(db);
  const { rows } = await sql<Told<'flows'>[number]>`
    select country as "to", data_id as "dataId", count(distinct application) as applications, sum(pages) as pages, sum(row_count) as "rows"
    from tallies where hour >= ${from} and hour < ${to} and pages > 0 group by country, data_id order by 5 desc, 1, 2`.execute(
    db,
  );
  return rows;
}

function talliesOf(entries: AuditEntry[]): Tally[] {
  const tallies = new Map<string, Tally>();
  for (const entry of entries) {
    if (entry.kind !== 'token' && entry.kind !== 'disclosure' && entry.kind !== 'refusal') continue;
    const { application = '', country = '' } = entry;
    const hour = Math.floor(Date.parse(entry.at) / HOUR_MS) * HOUR_MS;
    for (const dataId of entry.kind === 'token' ? Object.keys(entry.data) : [entry.dataId ?? '']) {
      const key = JSON.stringify([hour, application, country, dataId]);
      const tally = tallies.get(key) ?? {
        hour,
        application,
        country,
        data_id: dataId,
        tokens: 0,
        pages: 0,
        row_count: 0,
        refusals: 0,
      };
      tally[({ token: 'tokens', disclosure: 'pages', refusal: 'refusals' } as const)[entry.kind]]++;
      if (entry.kind === 'disclosure') tally.row_count += entry.rows;
      tallies.set(key, tally);
    }
  }
  return [...tallies.values()];
}
