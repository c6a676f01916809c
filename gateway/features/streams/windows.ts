import { endOf, type Period } from '../../../formats/cells/periods.js';
import { startOf } from '../../../policies/rules/coarsening.js';
import type { Condition } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import { checkKeyNames } from '../../../protocol/grouping.js';
import type { Page, Selection } from '../../../protocol/messages/get-data.js';
import type { Field } from '../../../protocol/model.js';
import { FIGURES, figuresOf, type Moments, MOMENTS } from '../../../protocol/moments.js';
import { type Clock, formatTime } from '../../../protocol/time.js';
import {
  collectAggregate,
  type Collection,
  type Collector,
  type MaskedRow,
  type Read,
} from '../../enforcement/index.js';
import type { Source } from '../../sources/source.js';
import { alongTime, type Delivery, keeping, type StreamStart, within } from './timeline.js';
/** A window waits this long after its end, for the readings that are on their way. */
const SETTLE_MS = 2000;
/** A delivery that has taken this long ends with the window that it is in. */
const ENOUGH_MS = 2000;
const MOST_LATE = 5000;
const MOST_REVISED = 100;

/** How far a stream of windows has come. */
export interface WindowsPlace {
  /** The start of its first window, and of the first that it has not had. */
  first: number;
  next: number;
  /** The last arrival that it has taken account of. */
  seen: number;
}

export interface WindowsRequest extends StreamStart<WindowsPlace> {
  selection: Selection;
  period: Period;
  /** How many windows one delivery may span. */
  most: number;
}

/** The aggregates of the windows that have closed. Where a late reading changes a group, that comes again, whole. */
export function closedWindows(request: WindowsRequest, clock: Clock): Collector<Delivery<WindowsPlace>> {
  checkKeyNames(request.selection.aggregate!.by, ['start', 'end', 'revised', ...FIGURES]);
  return { action: 'aggregate', start: ([read]) => collectWindows(read!, request, clock) };
}

async function collectWindows(
  read: Read,
  request: WindowsRequest,
  clock: Clock,
): Promise<Collection<Delivery<WindowsPlace>>> {
  const { selection, period, most } = request;
  const { time, plan } = alongTime(read);
  if (time.type !== 'datetime')
    throw new SekishoError(
      'query-invalid',
      `Windows need a field of times, and "${time.name}" holds dates. Use statistics by day.`,
    );
  const timeOf = ({ values }: MaskedRow): number => Number(values[time.at]);
  const head = (await plan.source.head?.()) ?? 0;
  const now = clock();
  const first = startOf(period, request.since ?? now);
  const from = request.place ?? { first, next: first, seen: head };
  const isClosed = (start: number): boolean => endOf(period, start) + SETTLE_MS <= now;
  let next = from.next;
  for (let count = 0; count < most && isClosed(next); count++) next = endOf(period, next);

  const { starts, seen } = await revisions(plan.source, head, from, request);
  const spans = [...starts].map((start) => [start, endOf(period, start)] as const);
  if (next > from.next) spans.push([from.next, next]);
  const bounds = (start: number, end: number): Condition[] => [
    { field: time.name, operator: '>=', value: start },
    { field: time.name, operator: '<', value: end },
  ];
  const spanned = keeping({ ...plan, anyOf: [...plan.anyOf, spans.map((span) => bounds(...span))] }, (row) =>
    spans.some(([start, end]) => timeOf(row) >= start && timeOf(row) < end),
  );
  const groups = collectAggregate(read, selection, {
    startOf: (row) => formatTime(startOf(period, timeOf(row))),
    isNews: (row) => timeOf(row) >= from.next || Number(row.key) > from.seen,
  });

  /** Where a slow delivery is to stop, and whether it has. */
  let cut = Infinity;
  let wasCut = false;
  return {
    plans: spans.length === 0 ? [] : [within(spanned, time, ...bounds(Math.min(from.next, ...starts), next))],
    add(rows) {
      groups.add(
        rows.filter((row) => timeOf(row) < cut),
        0,
      );
      const reached = rows.length > 0 ? timeOf(rows.at(-1)!) : -Infinity;
      wasCut = reached >= cut;
      if (cut === Infinity && reached >= from.next && clock() - now > ENOUGH_MS)
        cut = endOf(period, startOf(period, reached));
      return !wasCut;
    },
    finish() {
      const { answer, disclosures } = groups.finish();
      const page = { ...asWindows(answer, request, from.next), more: wasCut || isClosed(next) };
      return { answer: { page, place: { ...from, next: wasCut ? cut : next, seen } }, disclosures };
    },
  };
}

/** Without "withheld", which would tell at each window whether some few owners were active in it. Those before `firstNew` are revisions. */
function asWindows(moments: Page, { selection, period }: WindowsRequest, firstNew: number): Page {
  const { by } = selection.aggregate!;
  const fields: Field[] = [
    { name: 'start', type: 'datetime' },
    { name: 'end', type: 'datetime' },
    ...by.map((name, index) => ({ name, type: moments.fields[index]!.type })),
    ...FIGURES.map((name) => ({ name, type: 'number' as const })),
    { name: 'revised', type: 'boolean' },
  ];
  const rows = moments.rows.map(([start, ...rest]) => {
    const at = Date.parse(start as string);
    const figures = figuresOf(
      Object.fromEntries(MOMENTS.map((name, index) => [name, rest[by.length + index]])) as unknown as Moments,
    );
    return [
      start!,
      formatTime(endOf(period, at)),
      ...rest.slice(0, by.length),
      ...FIGURES.map((name) => figures[name]),
      at < firstNew,
    ];
  });
  return { fields, rows, next: null, unreadable: moments.unreadable };
}

/** The windows that were delivered and have had readings since, and the last arrival that those cover. */
async function revisions(
  source: Source,
  head: number,
  { first, next, seen }: WindowsPlace,
  { period, most }: WindowsRequest,
): Promise<{ starts: Set<number>; seen: number }> {
  const late = (await source.late?.(seen, next, MOST_LATE)) ?? [];
  const starts = new Set<number>();
  for (const [key, time] of late.filter(([, at]) => at >= first)) {
    const start = startOf(period, time);
    if (!starts.has(start) && starts.size === Math.min(most, MOST_REVISED)) return { starts, seen: key - 1 };
    starts.add(start);
  }
  const last = late.at(-1)?.[0] ?? seen;
  return { starts, seen: late.length === MOST_LATE ? last : Math.max(head, last) };
}
