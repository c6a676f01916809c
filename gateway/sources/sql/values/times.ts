import { IANAZone } from 'luxon';
import { parseDateTime } from '../../../../formats/cells/times.js';
import { dayIn } from '../../../../formats/cells/zones.js';
import type { Scalar } from '../../../../protocol/model.js';
import { formatTime, isDate, parseTime } from '../../../../protocol/time.js';

export const DAY_MS = 86_400_000;

/** The years 1 to 9999, which every database and every reader of ISO 8601 can hold. */
export const EARLIEST = Date.parse('0001-01-01T00:00:00Z');
export const LATEST = Date.parse('9999-12-31T23:59:59.999Z');

const NATIVE = /^((?!0000)\d{4}-\d\d-\d\d)(?: (\d\d:\d\d:\d\d(?:\.\d+)?)(?:\+00)?)?$/;
const JULIAN_1970 = 2_440_587.5;
const LAST_JULIAN_DAY = 5_373_484.5;

/** A value of a column of dates or times. `zone` is that of a time without one, and the one whose day a moment is given. */
export function fromNativeTime(
  text: string,
  isInstant: boolean,
  type: 'date' | 'datetime',
  zone: string | undefined,
): Scalar | undefined {
  const [, date = '', clock = '00:00:00'] = NATIVE.exec(text) ?? [];
  const time = parseTime(`${date}T${clock}Z`);
  if (time === undefined) return undefined;
  if (type === 'date') return dayOf(time, isInstant ? zone : undefined);
  return isInstant || zone === undefined ? time : parseDateTime(`${date}T${clock}`, { zone });
}

/**
 * As SQLite's own functions take a number: a Julian day or, for a time, seconds since 1970. Numbers that look like 20160413 or
 * 201604130930 are not taken for either.
 */
export function fromSqliteNumber(
  value: number,
  type: 'date' | 'datetime',
  zone: string | undefined,
): Scalar | undefined {
  const isJulian = value >= 0 && value < LAST_JULIAN_DAY;
  if (!isJulian && (type === 'date' || /^(?:\d{8}|\d{11,})$/.test(String(value)))) return undefined;
  const time = Math.round(isJulian ? (value - JULIAN_1970) * DAY_MS : value * 1000);
  if (!(time >= EARLIEST && time <= LATEST)) return undefined;
  return type === 'date' ? dayOf(time, zone) : time;
}

function dayOf(time: number, zone: string | undefined): string | undefined {
  const day = dayIn(zone, time);
  return isDate(day) ? day : undefined;
}

/** The least and the most by which a zone's clocks are ahead of UTC within two days of a time, in milliseconds. */
export function offsetsAround(zone: string | undefined, time: number): [least: number, most: number] {
  if (zone === undefined) return [0, 0];
  const offsets = [-2, 0, 2].map((days) => IANAZone.create(zone).offset(time + days * DAY_MS) * 60_000);
  return [Math.floor(Math.min(...offsets)), Math.ceil(Math.max(...offsets))];
}

/** The years for which `daysNearClockChanges` speaks. */
export const SURVEYED = { from: '1900-01-01', to: '2100-01-01' };

const nearChanges = new Map<string, string[]>();

/** Days that include all those on which a zone's clocks show some time twice or never. No two changes are within four days. */
export function daysNearClockChanges(zone: string): string[] {
  let days = nearChanges.get(zone);
  if (days) return days;
  nearChanges.set(zone, (days = []));
  const clocks = new Intl.DateTimeFormat('en', { timeZone: zone, timeZoneName: 'longOffset' });
  const offsetAt = (time: number): string | undefined => clocks.format(time).split(' ').at(-1);
  const [start, end] = [Date.parse(SURVEYED.from) - 4 * DAY_MS, Date.parse(SURVEYED.to) + 4 * DAY_MS];
  for (let time = start, before = offsetAt(start); time <= end; time += 4 * DAY_MS) {
    const offset = offsetAt(time);
    if (offset !== before)
      for (let back = 5; back >= -1; back--) days.push(formatTime(time - back * DAY_MS).slice(0, 10));
    before = offset;
  }
  return days;
}
