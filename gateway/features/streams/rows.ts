import type { Scalar } from '../../../protocol/model.js';
import { type Clock, formatTime } from '../../../protocol/time.js';
import { type Collector, collectPage, formatPage, type RowPage } from '../../enforcement/index.js';
import type { Position } from '../../sources/source.js';
import { alongTime, type Delivery, type StreamStart, within } from './timeline.js';

/** How far a stream of rows has come. */
export interface RowsPlace {
  /** No earlier row is wanted. */
  from?: Scalar;
  after?: Position;
  /** Of the source. Keys mean nothing in another, unless that has only had rows added at its end. */
  version: number;
}

/**
 * The rows that a stream has not had yet. Readings come in the order of their arrival, so a late one is not missed. Other sources
 * can only be followed by time.
 */
export function newRows({ place, since }: StreamStart<RowsPlace>, clock: Clock): Collector<Delivery<RowsPlace>> {
  return {
    action: 'read',
    async start([read]) {
      const { time, plan: ordered } = alongTime(read!);
      const { version, appendedSince = version } = ordered.source;
      const head = await ordered.source.head?.();
      const first = since ?? clock();
      // After any other change to a file than rows added at its end, the rows of the last moment come again.
      const keysHold = place && appendedSince <= place.version && place.version <= version;
      const { from, after }: Omit<RowsPlace, 'version'> = place
        ? { from: place.from, after: keysHold ? place.after : undefined }
        : head !== undefined && since === undefined
          ? { after: { key: head, value: null } }
          : { from: time.type === 'date' ? formatTime(first).slice(0, 10) : first };
      const placed = { ...ordered, after, ...(head !== undefined && { order: { descending: false } }) };
      const plan = from === undefined ? placed : within(placed, time, { operator: '>=', value: from });

      const reached = ({ rows, end, more }: RowPage): Omit<RowsPlace, 'version'> => {
        const last = rows.at(-1);
        if (head === undefined) return last ? { from: last.values[time.at]!, after: end } : { from, after };
        // Past the rows that were withheld too, so that they are not read again.
        const key = more ? last!.key : Math.max(head, Number(last?.key ?? after?.key ?? 0));
        return { from, after: { key, value: null } };
      };
      const page = collectPage({ plan });
      return {
        plans: [plan],
        add: (rows) => page.add(rows, 0),
        finish() {
          const { answer, disclosures } = page.finish();
          const delivered = { ...formatPage(plan, answer.rows, null), more: answer.more };
          return { answer: { page: delivered, place: { ...reached(answer), version } }, disclosures };
        },
      };
    },
  };
}
