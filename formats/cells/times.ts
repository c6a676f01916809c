import { DateTime, IANAZone } from 'luxon';
import { formatTime, isDate } from '../../protocol/time.js';
import { CellError } from './cell-error.js';
import { withFewAccents } from './text.js';
import { dayIn, steadyOffset } from './zones.js';

/** How a column writes its times, where that cannot be seen from its values. */
export const TIME_FORMATS = ['unix', 'unix-ms', 'excel', 'dmy', 'mdy'] as const;
export type TimeFormat = (typeof TIME_FORMATS)[number];

export interface TimeStyle {
  format?: TimeFormat;
  /** The IANA zone of times that name none. UTC by default. */
  zone?: string;
}

const DAY = 86_400_000;
/** In English and German. The first three letters or more stand for a name. */
const MONTHS = [
  'january jänner',
  'february',
  'march märz maerz mrz',
  'april',
  'may mai',
  'june juni',
  'july juli',
  'august',
  'september',
  'october oktober',
  'november',
  'december dezember',
].map((names) => names.split(' '));
/** The year before each era's first. */
const ERAS: Record<string, number> = { 昭和: 1925, s: 1925, 平成: 1988, h: 1988, 令和: 2018, r: 2018 };
const ZONES: Record<string, string> = {
  z: '+00',
  utc: '+00',
  gmt: '+00',
  jst: '+09',
  kst: '+09',
  cet: '+01',
  mez: '+01',
  cest: '+02',
  mesz: '+02',
};

// Each matches a date at the start of a text that has been folded to lower case.
const YEAR_FIRST = /^(\d{4})(?:([-/.])(\d{1,2})\2(\d{1,2})|(\d{2})(\d{2}))(?!\d)/;
const EAST_ASIAN =
  /^(?:(\d{4}) ?[年년]|(昭和|平成|令和|[shr]) ?(\d{1,2}|元) ?[年.]) ?(\d{1,2}) ?[月월.] ?(\d{1,2})(?!\d) ?[日일号號]?/;
const YEAR_LAST = /^(\d{1,2})([-/.])(\d{1,2})\2(\d{4})(?!\d)/;
const DAY_AND_NAME = /^(\d{1,2})(?:(?:st|nd|rd|th|\.)?[ /-]|\.)([a-zä]{3,9})(?:\.?,?[ /-]|\.)(\d{4})(?!\d)/;
const NAME_AND_DAY = /^([a-z]{3,9})\.? (\d{1,2})(?:st|nd|rd|th)?,? (\d{4})(?!\d)/;
const WEEKDAY =
  /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? (?:den )?|^(?:mo|di|mi|do|fr|sa|so)(?:[a-z]*tag|ttwoch|\.)?,? (?:den )?| ?\([月火水木金土日월화수목금토일]\)|,? ?\(?(?:[월화수목금토일]요일|(?:星期|周|週)[一二三四五六日天])\)?/;
/** These stand before the time. */
const HALF_OF_DAY = /(?:(午前|오전|上午)|午後|오후|下午) ?(.*)$/;
const CLOCK =
  /^(?:t|,? ?)(\d{1,2})[:時](\d{1,2})分?(?::?(\d{2})秒?(?:[.,](\d{1,9}))?)? ?(am|pm)? ?(z|utc|gmt|[jk]st|ces?t|mes?z)?(?:([+-]\d{2})(?::?([0-5]\d))?)?$/;

export function isZone(name: string): boolean {
  return IANAZone.isValidZone(name);
}

/** What a date such as 25/04/2016 shows of its column's order; `either` for 03/04/2016, which needs to be told. */
export function dayOrderOf(text: string): 'dmy' | 'mdy' | 'either' | undefined {
  const [, first, , second] = YEAR_LAST.exec(tidy(text))?.map(Number) ?? [];
  if (first === undefined || second === undefined || first === second || (first > 12 && second > 12)) return undefined;
  return first > 12 ? 'dmy' : second > 12 ? 'mdy' : 'either';
}

/** YYYY-MM-DD. Where the text has a time too, the day is the one that is written. */
export function parseDate(text: string, style: TimeStyle): string {
  if (style.format === 'unix' || style.format === 'unix-ms') return dayIn(style.zone, fromUnix(text, style.format));
  return split(text, style).date;
}

/** Milliseconds since 1970. */
export function parseDateTime(text: string, style: TimeStyle): number {
  if (style.format === 'unix' || style.format === 'unix-ms') return fromUnix(text, style.format);
  const { date, clock, offset } = split(text, style);
  if (offset !== undefined || style.zone === undefined) return Date.parse(`${date}T${clock}${offset ?? 'Z'}`);
  const asUtc = Date.parse(`${date}T${clock}Z`);
  const ahead = steadyOffset(style.zone, asUtc);
  if (ahead !== undefined) return asUtc - ahead;
  const local = DateTime.fromISO(`${date}T${clock}`, { zone: style.zone });
  if (local.getPossibleOffsets().length !== 1 || local.toFormat('HH:mm') !== clock.slice(0, 5)) {
    throw new CellError(
      `The clocks of ${style.zone} changed around this time, so it came twice or never. Write its offset.`,
    );
  }
  return local.toMillis();
}

/** A spreadsheet's count of days as a date, with its time where it has one. */
export function fromSerial(serial: number): string | undefined {
  // Below 61 lie times of day, and the weeks that Excel's leap day of 1900 puts out of step.
  if (!(serial >= 61 && serial < 2_958_466)) return undefined;
  return formatTime(Math.round((serial - 25_569) * DAY)).replace(/T00:00:00Z$|Z$/, '');
}

function fromUnix(text: string, format: 'unix' | 'unix-ms'): number {
  const time = /^-?\d+(?:\.\d+)?$/.test(text) ? Math.round(Number(text) * (format === 'unix' ? 1000 : 1)) : NaN;
  if (!(Math.abs(time) < Date.UTC(3000, 0))) {
    throw new CellError(
      `The column's format is ${format}, and this is no count of ${format === 'unix' ? '' : 'milli'}seconds since 1970.`,
    );
  }
  return time;
}

function split(text: string, { format }: TimeStyle): { date: string; clock: string; offset?: string } {
  const plain = tidy(format === 'excel' ? (fromSerial(Number(text)) ?? text) : text);
  const { matched, parts } = matchDate(plain, format);
  const date = parts.map((part, index) => String(part).padStart(index === 0 ? 4 : 2, '0')).join('-');
  if (!isDate(date)) throw new CellError('There is no such day.');
  if (matched.length === plain.length) return { date, clock: '00:00:00.000' };

  const [, hours, minutes = '', seconds = '00', fraction = '', half, zone, offsetHours, offsetMinutes = '00'] =
    CLOCK.exec(plain.slice(matched.length)) ?? [];
  const hour = half === undefined ? Number(hours) : (Number(hours) % 12) + (half === 'pm' ? 12 : 0);
  const shift = offsetHours ?? ZONES[zone ?? ''];
  const offset = shift === undefined ? undefined : `${shift}:${offsetMinutes}`;
  const clock = `${String(hour).padStart(2, '0')}:${minutes.padStart(2, '0')}:${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  if (Number(hours) > (half ? 12 : 23) || Number.isNaN(Date.parse(`${date}T${clock}${offset ?? 'Z'}`))) {
    throw new CellError(
      'The time after the date is not readable. Write it as 09:30:00, with Z or an offset such as +09:00.',
    );
  }
  return { date, clock, offset };
}

function matchDate(text: string, format: TimeFormat | undefined): { matched: string; parts: number[] } {
  const found = (match: RegExpExecArray, ...parts: (string | number | undefined)[]): ReturnType<typeof matchDate> => ({
    matched: match[0],
    parts: parts.map(Number),
  });
  const month = (name = ''): number => MONTHS.findIndex((names) => names.some((full) => full.startsWith(name))) + 1;
  let match: RegExpExecArray | null;
  if ((match = YEAR_FIRST.exec(text))) return found(match, match[1], match[3] ?? match[5], match[4] ?? match[6]);
  if ((match = DAY_AND_NAME.exec(text))) return found(match, match[3], month(match[2]), match[1]);
  if ((match = NAME_AND_DAY.exec(text))) return found(match, match[3], month(match[1]), match[2]);
  if ((match = EAST_ASIAN.exec(text))) {
    return found(match, match[1] ?? ERAS[match[2]!]! + (match[3] === '元' ? 1 : Number(match[3])), match[4], match[5]);
  }
  if ((match = YEAR_LAST.exec(text))) {
    const order = format === 'dmy' || format === 'mdy' ? format : dayOrderOf(text);
    if (order === 'either') {
      throw new CellError(
        'Day and month could be either way round, and no other row settles it. Write dates as 2016-04-03, or give the column the format dmy or mdy.',
      );
    }
    return order === 'mdy' ? found(match, match[4], match[1], match[3]) : found(match, match[4], match[3], match[1]);
  }
  throw new CellError(
    /^[\d.]+$/.test(text) && !Number.isNaN(Number(text))
      ? 'This is a number, not a date. Give the column the format unix, unix-ms or excel.'
      : 'This is not a date. Write it as 2016-04-12, with all four digits of the year.',
  );
}

function tidy(text: string): string {
  // As HL7 and many hospitals' systems write a time: 20160413093000.
  if (/^(?:19|20)\d{12}$/.test(text)) return text.replace(/^(\d{8})(\d\d)(\d\d)/, '$1t$2:$3:');
  return /^[\d:./-]*\d$/.test(text)
    ? text
    : withFewAccents(text)
        .normalize('NFKC')
        .toLowerCase()
        .replace(/\s+/g, ' ')
        .replace(WEEKDAY, '')
        // 2016. 4. 13. and 13. 4. 2016
        .replace(/^(\d{1,4})\. ?(\d{1,2})\. ?(\d{1,4})(?:\.(?= |$))?/, '$1.$2.$3')
        .replace(
          / (?:um )?(\d{1,2})(?:[.:](\d\d(?::\d\d)?))? uhr/,
          (_, hours: string, rest = '00') => ` ${hours}:${rest}`,
        )
        .replace(/(?<=\d)[时点點시](?: (?=\d))?/, '時')
        .replace(/(?<=\d)분(?: (?=\d))?/, '分')
        .replace(/(?<=\d)초/, '秒')
        .replace(/(?<=\d時)$/, '0分')
        .replace(HALF_OF_DAY, (_, morning: string | undefined, clock: string) => `${clock} ${morning ? 'am' : 'pm'}`)
        .replace(/^(\d{8}t\d\d)(\d\d)(\d\d)/, '$1:$2:$3');
}
