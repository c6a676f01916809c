import type { Scalar } from '../../../protocol/model.js';
import { formatTime } from '../../../protocol/time.js';
import type { Gateway } from '../../app/gateway.js';
import { type Flow, takePage } from '../../enforcement/collect/page.js';
import { positionOf } from '../../enforcement/read.js';
import type { Follower } from '../../enforcement/release.js';
import type { Permit, Plan, Released } from '../../enforcement/types.js';
import type { Position } from '../../sources/source.js';
import { alongTime, within } from './timeline.js';

/** How far a stream of rows has come. */
export interface RowsPlace {
  /** No earlier row is wanted. */
  from?: Scalar;
  after?: Position;
  /** Of the source. Keys mean nothing in another. */
  version: number;
}

/** Readings come in the order of their arrival, so a late one is not missed. Other sources can only be followed by time. */
export class RowFollower implements Follower {
  reached!: RowsPlace;
  more = false;
  #head: number | undefined;
  #timeAt = -1;

  constructor(
    private readonly gateway: Gateway,
    private readonly start: { place?: RowsPlace; since?: number },
  ) {}

  async steer(permit: Permit, whole: Plan): Promise<Plan> {
    const { time, plan } = alongTime(this.gateway, permit, whole);
    const { version } = plan.source;
    const head = (this.#head = await plan.source.head?.());
    const { place, since } = this.start;
    const first = since ?? this.gateway.clock();
    this.#timeAt = time.at;
    // After a file has been loaded again, the rows of the last moment come again.
    this.reached = place
      ? { from: place.from, after: place.version === version ? place.after : undefined, version }
      : head !== undefined && since === undefined
        ? { after: { key: head, value: null }, version }
        : { from: time.type === 'date' ? formatTime(first).slice(0, 10) : first, version };
    const { from, after } = this.reached;
    const placed = { ...plan, after, ...(head !== undefined && { order: { descending: false } }) };
    return from === undefined ? placed : within(placed, time, { operator: '>=', value: from });
  }

  async take(flow: Flow): Promise<Released> {
    const released = await takePage(flow);
    const last = released.rows.at(-1);
    this.more = released.next !== undefined;
    if (this.#head !== undefined) {
      // Past the rows that were withheld too, so that they are not read again.
      const key = this.more ? last!.key : Math.max(this.#head, Number(last?.key ?? this.reached.after?.key ?? 0));
      this.reached.after = { key, value: null };
    } else if (last)
      Object.assign(this.reached, { from: last.values[this.#timeAt], after: positionOf(last, flow.plan) });
    return { ...released, next: undefined };
  }
}
