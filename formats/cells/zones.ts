import { LRUCache } from 'lru-cache';
import { IANAZone } from 'luxon';

const DAY = 86_400_000;

/** Asking the system for an offset takes far longer than reading a cell, and a column has many times of one day. */
const steady = new LRUCache<string, { offset: number | undefined }>({ max: 100_000 });

/**
 * By how many milliseconds a zone's clocks are ahead of UTC, if they are not changed within a day of this time. It can therefore
 * be a local time as well as a moment.
 */
export function steadyOffset(zone: string, time: number): number | undefined {
  const day = Math.floor(time / DAY);
  const key = `${zone} ${day}`;
  let known = steady.get(key);
  if (!known) {
    const [before, after] = [day - 1, day + 2].map((edge) => IANAZone.create(zone).offset(edge * DAY));
    steady.set(key, (known = { offset: before === after && Number.isInteger(before) ? before! * 60_000 : undefined }));
  }
  return known.offset;
}

/** The day in a zone, or in UTC, as YYYY-MM-DD. */
export function dayIn(zone: string | undefined, time: number): string {
  const offset = zone === undefined ? 0 : (steadyOffset(zone, time) ?? IANAZone.create(zone).offset(time) * 60_000);
  return new Date(time + offset).toISOString().split('T')[0]!;
}
