import { DateTime } from 'luxon';

export const NANOS = {
  milli: 1_000_000n,
  second: 1_000_000_000n,
  minute: 60_000_000_000n,
  hour: 3_600_000_000_000n,
  day: 86_400_000_000_000n,
};

/** A date, a time or both, as a clock in its zone shows it: nanoseconds since 1970, or since midnight. No zone means UTC. */
export interface Moment {
  local: bigint;
  /** In minutes east. */
  zone: number | null;
}

export type MomentKind = 'date' | 'time' | 'dateTime';

const DATE = String.raw`(?<year>-?(?:\d{4}|[1-9]\d{4}))-(?<month>\d\d)-(?<day>\d\d)`;
const TIME = String.raw`(?<hour>\d\d):(?<minute>[0-5]\d):(?<second>[0-5]\d(?:\.\d+)?)`;
const ZONE = String.raw`(?<zone>Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?`;
const FORMS = {
  date: new RegExp(`^${DATE}${ZONE}$`),
  time: new RegExp(`^${TIME}${ZONE}$`),
  dateTime: new RegExp(`^${DATE}T${TIME}${ZONE}$`),
};
const FURTHEST = 90_000n * 366n * NANOS.day;

export function parseMoment(kind: MomentKind, text: string): Moment | undefined {
  const parts = FORMS[kind].exec(text)?.groups;
  if (!parts) return undefined;
  const { year = '1970', month = '01', day = '01', hour = '0', minute = '0', second = '0', zone } = parts;
  const date = new Date(0);
  date.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  const time = BigInt(hour) * NANOS.hour + BigInt(minute) * NANOS.minute + nanosOf(second);
  if (date.getUTCMonth() !== Number(month) - 1 || time > NANOS.day) return undefined;
  return {
    local: kind === 'time' ? time % NANOS.day : BigInt(date.getTime()) * NANOS.milli + time,
    zone:
      zone === undefined
        ? null
        : zone === 'Z'
          ? 0
          : Number(`${zone[0]}1`) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4))),
  };
}

export function momentAt(kind: MomentKind, at: number): Moment {
  const local = BigInt(Math.floor(at)) * NANOS.milli;
  return { local: { dateTime: local, time: withinDay(local), date: local - withinDay(local) }[kind], zone: 0 };
}

export function instantOf({ local, zone }: Moment, otherwise = 0): bigint {
  return local - BigInt(zone ?? otherwise) * NANOS.minute;
}

export function withinDay(nanos: bigint): bigint {
  return ((nanos % NANOS.day) + NANOS.day) % NANOS.day;
}

export function formatMoment(kind: MomentKind, { local, zone }: Moment): string {
  const time = withinDay(local);
  const two = (number: bigint | number): string => String(number).padStart(2, '0');
  const date = dayOf(local).toFormat('yyyy-MM-dd');
  const clock = `${two(time / NANOS.hour)}:${two((time / NANOS.minute) % 60n)}:${secondsOf(time % NANOS.minute).replace(/^\d\b/, '0$&')}`;
  const offset =
    zone === null
      ? ''
      : zone === 0
        ? 'Z'
        : `${zone < 0 ? '-' : '+'}${two(Math.floor(Math.abs(zone) / 60))}:${two(Math.abs(zone) % 60)}`;
  return { date, time: clock, dateTime: `${date}T${clock}` }[kind] + offset;
}

/** Undefined where the result is out of range. A day that the month lacks becomes its last. */
export function shifted(
  { local, zone }: Moment,
  { months = 0n, nanos = 0n }: { months?: bigint; nanos?: bigint },
): Moment | undefined {
  if (months > 1_000_000n || months < -1_000_000n) return undefined;
  const moved =
    BigInt(
      dayOf(local)
        .plus({ months: Number(months) })
        .toMillis(),
    ) *
      NANOS.milli +
    withinDay(local) +
    nanos;
  return moved < FURTHEST && moved > -FURTHEST ? { local: moved, zone } : undefined;
}

/** In nanoseconds. */
export function parseDayTime(text: string): bigint | undefined {
  const match =
    /^(-?)P(?=.)(?:(\d{1,20})D)?(?:T(?=.)(?:(\d{1,20})H)?(?:(\d{1,20})M)?(?:(\d{1,20}(?:\.\d+)?)S)?)?$/.exec(text);
  if (!match) return undefined;
  const [, sign, days = '0', hours = '0', minutes = '0', seconds = '0'] = match;
  return (
    (sign ? -1n : 1n) *
    (BigInt(days) * NANOS.day + BigInt(hours) * NANOS.hour + BigInt(minutes) * NANOS.minute + nanosOf(seconds))
  );
}

export function formatDayTime(nanos: bigint): string {
  if (nanos <= 0n) return nanos === 0n ? 'PT0S' : `-${formatDayTime(-nanos)}`;
  const time =
    part((nanos / NANOS.hour) % 24n, 'H') +
    part((nanos / NANOS.minute) % 60n, 'M') +
    part(secondsOf(nanos % NANOS.minute), 'S');
  return `P${part(nanos / NANOS.day, 'D')}${time && `T${time}`}`;
}

/** In months. */
export function parseYearMonth(text: string): bigint | undefined {
  const [whole, sign, years = '0', months = '0'] = /^(-?)P(?=.)(?:(\d{1,20})Y)?(?:(\d{1,20})M)?$/.exec(text) ?? [];
  return whole === undefined ? undefined : (sign ? -1n : 1n) * (BigInt(years) * 12n + BigInt(months));
}

export function formatYearMonth(months: bigint): string {
  if (months <= 0n) return months === 0n ? 'P0M' : `-${formatYearMonth(-months)}`;
  return `P${part(months / 12n, 'Y')}${part(months % 12n, 'M')}`;
}

function part(count: bigint | string, unit: string): string {
  return String(count) === '0' ? '' : `${count}${unit}`;
}

function dayOf(local: bigint): DateTime {
  return DateTime.fromMillis(Number((local - withinDay(local)) / NANOS.milli), { zone: 'utc', locale: 'en' });
}

function nanosOf(seconds: string): bigint {
  const [whole = '', fraction = ''] = seconds.split('.');
  return BigInt(whole + fraction.slice(0, 9).padEnd(9, '0'));
}

function secondsOf(nanos: bigint): string {
  return `${nanos / NANOS.second}.${String(nanos % NANOS.second).padStart(9, '0')}`.replace(/\.?0*$/, '');
}
