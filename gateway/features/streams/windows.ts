import { endOf, type Period } from '../../../formats/cells/periods.js';
import { startOf } from '../../../policies/rules/coarsening.js';
import type { Condition } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import { checkKeyNames } from '../../../protocol/grouping.js';
import type { Selection } from '../../../protocol/messages/get-data.js';
import type { Field } from '../../../protocol/model.js';
import { FIGURES, figuresOf, type Moments, MOMENTS } from '../../../protocol/moments.js';
import { formatTime } from '../../../protocol/time.js';
import type { Gateway } from '../../app/gateway.js';
import { takeGroups } from '../../enforcement/collect/aggregate.js';
import type { Flow } from '../../enforcement/collect/page.js';
import type { Follower } from '../../enforcement/release.js';
import type { Permit, Plan, Released, SeenRow } from '../../enforcement/types.js';
import type { Source } from '../../sources/source.js';
import { alongTime, keeping, within } from './timeline.js';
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

/** Takes the windows that have closed. Where a late reading changes a group, that comes again, whole. */
export class WindowFollower implements Follower {
  reached!: WindowsPlace;
  more = false;
  #from!: WindowsPlace;
  #timeAt = -1;
  #isIdle = true;

  /** `most` is how many windows one delivery may span. */
  constructor(
    private readonly gateway: Gateway,
    private readonly start: { place?: WindowsPlace; since?: number },
    private readonly selection: Selection,
    private readonly period: Period,
    private readonly most: number,
  ) {
    checkKeyNames(selection.aggregate!.by, ['start', 'end', 'revised', ...FIGURES]);
  }

  async steer(permit: Permit, whole: Plan): Promise<Plan> {
    const { period, most } = this;
    const { time, plan } = alongTime(this.gateway, permit, whole);
    if (time.type !== 'datetime')
      throw new SekishoError(
        'query-invalid',
        `Windows need a field of times, and "${time.name}" holds dates. Use statistics by day.`,
      );
    const head = (await plan.source.head?.()) ?? 0;
    const now = this.gateway.clock();
    const first = startOf(period, this.start.since ?? now);
    const from = (this.#from = this.start.place ?? { first, next: first, seen: head });
    const isClosed = (start: number): boolean => endOf(period, start) + SETTLE_MS <= now;
    let next = from.next;
    for (let count = 0; count < most && isClosed(next); count++) next = endOf(period, next);
    const { starts, seen } = await this.#revisions(plan.source, head);
    const spans = [...starts].map((start) => [start, endOf(period, start)] as const);
    if (next > from.next) spans.push([from.next, next]);
    this.reached = { ...from, next, seen };
    this.more = isClosed(next);
    this.#timeAt = time.at;
    this.#isIdle = spans.length === 0;
    const bounds = (start: number, end: number): Condition[] => [
      { field: time.name, operator: '>=', value: start },
      { field: time.name, operator: '<', value: end },
    ];
    const spanned = keeping({ ...plan, anyOf: [...plan.anyOf, spans.map((span) => bounds(...span))] }, (row) =>
      spans.some(([start, end]) => this.#timeOf(row) >= start && this.#timeOf(row) < end),
    );
    return within(spanned, time, ...bounds(Math.min(from.next, ...starts), next));
  }

  async take(flow: Flow): Promise<Released> {
    const { period, selection } = this;
    const { next, seen } = this.#from;
    const batches = this.#untilEnough(flow.batches);
    const released = await takeGroups(this.gateway, { ...flow, batches }, selection, {
      startOf: (row) => formatTime(startOf(period, this.#timeOf(row))),
      isNews: (row) => this.#timeOf(row) >= next || Number(row.key) > seen,
    });
    const { by } = selection.aggregate!;
    const fields: Field[] = [
      { name: 'start', type: 'datetime' },
      { name: 'end', type: 'datetime' },
      ...by.map((name, index) => ({ name, type: released.groups!.fields[index]!.type })),
      ...FIGURES.map((name) => ({ name, type: 'number' as const })),
      { name: 'revised', type: 'boolean' },
    ];
    const rows = released.groups!.rows.map(([start, ...rest]) => {
      const at = Date.parse(start as string);
      const figures = figuresOf(
        Object.fromEntries(MOMENTS.map((name, index) => [name, rest[by.length + index]])) as unknown as Moments,
      );
      return [
        start!,
        formatTime(endOf(period, at)),
        ...rest.slice(0, by.length),
        ...FIGURES.map((name) => figures[name]),
        at < next,
      ];
    });
    // Without "withheld", which would tell at each window whether some few owners were active in it.
    return { ...released, groups: { fields, rows, next: null } };
  }

  async *#untilEnough(batches: Flow['batches']): Flow['batches'] {
    if (this.#isIdle) return;
    const began = this.gateway.clock();
    let end = Infinity;
    for await (const rows of batches) {
      yield rows.filter((row) => this.#timeOf(row) < end);
      const reached = rows.length > 0 ? this.#timeOf(rows.at(-1)!) : -Infinity;
      if (reached >= end) {
        this.reached.next = end;
        this.more = true;
        return;
      }
      if (end === Infinity && reached >= this.#from.next && this.gateway.clock() - began > ENOUGH_MS)
        end = endOf(this.period, startOf(this.period, reached));
    }
  }

  /** The windows that were delivered and have had readings since, and the last arrival that those cover. */
  async #revisions(source: Source, head: number): Promise<{ starts: Set<number>; seen: number }> {
    const { first, next, seen } = this.#from;
    const late = (await source.late?.(seen, next, MOST_LATE)) ?? [];
    const starts = new Set<number>();
    for (const [key, time] of late.filter(([, at]) => at >= first)) {
      const start = startOf(this.period, time);
      if (!starts.has(start) && starts.size === Math.min(this.most, MOST_REVISED)) return { starts, seen: key - 1 };
      starts.add(start);
    }
    const last = late.at(-1)?.[0] ?? seen;
    return { starts, seen: late.length === MOST_LATE ? last : Math.max(head, last) };
  }

  #timeOf({ values }: SeenRow): number {
    return Number(values[this.#timeAt]);
  }
}
