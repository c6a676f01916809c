import type { OnProgress } from '../../formats/sheet.js';
import type { Told } from '../../protocol/console/oversight.js';
import { SekishoError } from '../../protocol/errors.js';
import type { Span } from '../../protocol/merkle.js';
import { formatTime } from '../../protocol/time.js';
import type { GatewayDatabase } from '../database/schema.js';
import { catchUpIndex } from './indexing.js';
import { archivedUntil, joinedSpans, readLog } from './log.js';
import { KINDS_THAT_COUNT, type Movement, MovementReader, type Totals } from './movements.js';
import { monthOf, QUARTER_MS, quarterOf, talliesBetween, Tally, totalsOf } from './tallies.js';

export const HOUR_MS = 3_600_000;
const END_OF_TIME = Date.UTC(9999, 0);

export interface Figures extends Totals {
  /** Distinct owners whose data reached the application, as rows or within figures. */
  owners: number;
  /** Distinct owners of the rows that were put in the cache unasked. */
  prefetchedOwners: number;
}

export interface Usage extends Figures {
  month: string;
  application: string;
  country: string;
  dataId: string;
}

function figuresIn({ totals, owners, prefetchedOwners }: Tally): Figures {
  return { ...totals, owners: owners.numbers.length, prefetchedOwners: prefetchedOwners.numbers.length };
}

/** Months are in UTC. A refusal counts only where its application and data ID are known. */
export async function usageOf(db: GatewayDatabase, onProgress?: OnProgress): Promise<Usage[]> {
  await catchUpIndex(db, onProgress);
  const usage: Usage[] = [];
  for await (const row of talliesBetween(db, 'month', 0, END_OF_TIME)) {
    const { start, application, country, data_id: dataId } = row;
    if (application === '' || dataId === '') continue;
    const tally = new Tally();
    tally.addRow(row);
    usage.push({ month: formatTime(start).slice(0, 7), application, country, dataId, ...figuresIn(tally) });
  }
  return usage;
}

/** The figures of each period of this length that has any, by its start. `from` begins a period. */
export async function trafficSince(db: GatewayDatabase, from: number, periodMs: number): Promise<Map<number, Figures>> {
  await catchUpIndex(db);
  const figures = new Map<number, Figures>();
  let open: { at: number; tally: Tally } | undefined;
  for await (const row of talliesBetween(db, 'quarter', from, END_OF_TIME)) {
    const at = row.start - (row.start % periodMs);
    if (open && open.at !== at) figures.set(open.at, figuresIn(open.tally));
    if (open?.at !== at) open = { at, tally: new Tally() };
    open.tally.addRow(row);
  }
  return open ? figures.set(open.at, figuresIn(open.tally)) : figures;
}

/** What left from `from` on and before `to`, to the millisecond, by destination and data ID. */
export async function flowsBetween(db: GatewayDatabase, from = 0, to = END_OF_TIME): Promise<Told<'flows'>> {
  if (from > to) throw new SekishoError('input-invalid', 'The period ends before it begins.');
  await catchUpIndex(db);
  const flows = new Map<string, { to: string; dataId: string; applications: Set<string>; tally: Tally }>();
  const tallyFor = (
    application: string,
    country: string,
    dataId: string,
    { pages, delivered }: Partial<Totals>,
  ): Tally | undefined => {
    if (!pages && !delivered) return undefined;
    const name = `${country} ${dataId}`;
    if (!flows.has(name)) flows.set(name, { to: country, dataId, applications: new Set(), tally: new Tally() });
    flows.get(name)!.applications.add(application);
    return flows.get(name)!.tally;
  };

  const { spans, edges } = partsOf(Math.max(from, 0), Math.min(to, END_OF_TIME));
  for (const span of spans)
    for await (const row of talliesBetween(db, ...span))
      tallyFor(row.application, row.country, row.data_id, totalsOf(row))?.addRow(row);
  for (const quarter of edges)
    for await (const movement of movementsIn(db, quarter))
      if (movement.time >= from && movement.time < to)
        tallyFor(movement.application, movement.country, movement.dataId, movement.totals)?.addMovement(movement);

  return [...flows.keys()]
    .sort()
    .map((name) => {
      const { applications, tally, ...flow } = flows.get(name)!;
      const { pages, rows, delivered, fromCache, prefetched, aggregated, owners, prefetchedOwners } = figuresIn(tally);
      return {
        ...flow,
        applications: applications.size,
        pages,
        rows,
        delivered,
        fromCache,
        prefetched,
        aggregated,
        owners,
        prefetchedOwners,
      };
    })
    .sort((a, b) => b.rows - a.rows);
}

/** A period as whole months, whole quarters of an hour, and the quarters that it covers in part. */
function partsOf(from: number, to: number): { spans: ['month' | 'quarter', number, number][]; edges: number[] } {
  const [start, end] = [quarterOf(from + QUARTER_MS - 1), quarterOf(to)];
  const [firstMonth, lastMonth] = [monthOf(start - 1, 1), monthOf(end)];
  return {
    spans:
      firstMonth < lastMonth
        ? [
            ['quarter', start, firstMonth],
            ['month', firstMonth, lastMonth],
            ['quarter', lastMonth, end],
          ]
        : [['quarter', start, end]],
    edges: from >= to ? [] : [...new Set([from, to].filter((time) => time % QUARTER_MS !== 0).map(quarterOf))],
  };
}

/** From the entries themselves. */
async function* movementsIn(db: GatewayDatabase, quarter: number): AsyncGenerator<Movement> {
  const spans: Span[] = [];
  for await (const row of talliesBetween(db, 'quarter', quarter, quarter + 1))
    if (row.pages + row.delivered > 0) spans.push({ start: row.first_entry, end: row.last_entry + 1 });
  for (const span of joinedSpans(spans)) {
    for await (const batch of readLog(db, span, { kinds: [...KINDS_THAT_COUNT] })) {
      const reader = new MovementReader(db);
      for (const stored of batch) yield* (await reader.read(stored)).filter(({ time }) => quarterOf(time) === quarter);
    }
    // Afterwards, since they may have been moved while they were read.
    if (span.start < (await archivedUntil(db)))
      throw new SekishoError(
        'input-invalid',
        `The entries around ${formatTime(quarter)} have been archived, and their figures are kept by the quarter of an hour. Begin and end the period on one.`,
      );
  }
}
