import { format, getFormatDateInfo, getFormatFromId, getLocale, isValidFormat, tokenize } from 'numfmt';
import { fromSerial } from '../cells/times.js';

/** What a cell shows for a number, or null where that cannot be told. */
type Display = (value: number, date1904: boolean) => string | null;
type Token = ReturnType<typeof tokenize>[number];

export const DAYS_TO_1904 = 1462;

/** Excel allows no more. */
const LONGEST_CODE = 255;
const OPTIONS = { dateErrorThrows: true, dateSpanLarge: false };
const GENERAL = /^(?:General|Standard|G\/(?:標準|표준|通用格式)|@|)$/i;

const unknown: Display = () => null;

/** The 15 digits that a spreadsheet keeps. How many of them it shows depends on the column's width. */
const general: Display = (value) => {
  if (Number.isInteger(value) && Math.abs(value) < 1e15) return String(value);
  const rounded = Number(value.toPrecision(15));
  if (Math.abs(rounded) >= 1e15 || Math.abs(rounded) < 1e-9)
    return format('0.##############E+00', rounded).replace('.E', 'E');
  return Math.abs(rounded) < 1e-6 ? rounded.toLocaleString('en', { maximumSignificantDigits: 15 }) : String(rounded);
};

// A format that each computer shows in its own country's way gives ISO 8601.
const isoTime: Display = (value) => (value >= 0 ? format('hh:mm:ss', value % 1) : null);
const isoDateTime: Display = (value, date1904) =>
  value < 1 ? isoTime(value, date1904) : (fromSerial(value + (date1904 ? DAYS_TO_1904 : 0)) ?? null);
const isoDate: Display = (value, date1904) => (value < 1 ? null : (isoDateTime(value, date1904)?.slice(0, 10) ?? null));

export function displayOf(id: number, code: string | undefined): Display {
  if (code === undefined) return builtIn(id);
  if (GENERAL.test(code)) return general;
  if (/\[\$-(?:F800|x-sysdate)\]/i.test(code)) return isoDate;
  if (/\[\$-(?:F400|x-systime)\]/i.test(code)) return isoTime;
  const tokens = tokensOf(code);
  if (!tokens) return unknown;
  const { year, month, day } = getFormatDateInfo(code);
  const hasDay = year || month || day;
  const hasEra = tokens.some(isEra);
  if (hasEra && !(code.includes('[$') ? /\[\$-(?:(?:\d*0)?411\]|ja-JP)/i.test(code) : /gge/i.test(code)))
    return unknown;
  // In a date, a bare / stands for the country's own mark.
  const german = hasDay && /\[\$-(?:0*[48C]07\]|de-)/i.test(code);
  const pattern = tokens.map((token) => (german && token.raw === '/' ? '\\.' : spell(token))).join('');
  const locale = localeOf(tokens);
  if (tokens.some(isWeekday) && !locale) return unknown;
  return (value, date1904) => {
    // Spreadsheets disagree on day 0.
    if (hasDay && value < 1 && !date1904) return null;
    const serial = date1904 && hasDay ? value + DAYS_TO_1904 : value;
    try {
      const dated = hasEra
        ? tokens.map((token) => (isEra(token) ? era(token, serial, code.includes('-x-gannen')) : spell(token))).join('')
        : pattern;
      // A format can hide a value altogether.
      return format(dated, serial, OPTIONS).trim() || null;
    } catch {
      // The spreadsheet shows ##### for a date that is out of its range.
      return null;
    }
  };
}

/** Undefined where text is shown as it is. */
export function textDisplayOf(code: string | undefined): ((text: string) => string | null) | undefined {
  if (!code?.includes('@') || !tokensOf(code) || format(code, 'x').trim() === 'x') return undefined;
  return (text) => format(code, text).trim() || null;
}

function builtIn(id: number): Display {
  if (id === 32 || id === 33) return isoTime;
  // But for 22, these are dates in one country and times in another.
  if ([22, 34, 35, 52, 53, 55, 56].includes(id)) return isoDateTime;
  if (id === 14 || (id >= 27 && id <= 36) || (id >= 50 && id <= 58)) return isoDate;
  // These have the currency sign or the digits of the computer's country.
  if ((id >= 5 && id <= 8) || id === 42 || id === 44 || (id >= 59 && id <= 81)) return unknown;
  return id < 50 ? displayOf(id, getFormatFromId(id)) : general;
}

/** Undefined for a code that numfmt cannot read, or reads without its numerals, calendar or words. */
function tokensOf(code: string): Token[] | undefined {
  if (code.length > LONGEST_CODE || !isValidFormat(code)) return undefined;
  const tokens = tokenize(code);
  const beyond = ({ type, raw }: Token): boolean =>
    ['DBNUM', 'NATNUM', 'CALENDAR'].includes(type) ||
    (type === 'LOCALE' && /-(?!(?:0*10)?0*1?[\da-f]{4}\]|0*(?:10)?30411\])[\da-f]{5,}\]|,|-x-(?!gannen)/i.test(raw));
  return tokens.some(beyond) || code.includes('上午/下午') ? undefined : tokens;
}

function localeOf(tokens: Token[]): unknown {
  const tag = tokens.find(({ type }) => type === 'LOCALE')?.raw.replace(/^[^-]*-|\]$/g, '');
  return tag && getLocale(/^[\da-f]+$/i.test(tag) ? parseInt(tag, 16) & 0xffff : tag);
}

const isEra = ({ type, raw }: Token): boolean => type === 'DATETIME' && /^[ge]/i.test(raw);
const isWeekday = ({ type, raw }: Token): boolean => type === 'DATETIME' && /^a/i.test(raw);

/** A currency's country does not choose the decimal mark, although numfmt would let it. */
function spell({ type, raw }: Token): string {
  return type === 'LOCALE' ? raw.replace(/^(\[\$[^-]+)-.*/, '$1]').replace('-x-gannen', '') : raw;
}

/** The Japanese era (g, gg or ggg) or its year (e or ee), as quoted text. With `gannen`, an era's first year is 元. */
function era({ raw }: Token, serial: number, gannen: boolean): string {
  const style = raw.toLowerCase() === 'g' ? 'narrow' : 'long';
  const written = new Date(`${fromSerial(Math.floor(serial))}T00:00Z`).toLocaleDateString('ja-JP-u-ca-japanese', {
    era: style,
    year: 'numeric',
    timeZone: 'UTC',
  });
  const [, name = '', year = ''] = /^(\D+?)(\d+|元)年$/.exec(written) ?? [];
  if (name === '') throw new RangeError('The day is in no era.');
  if (/g/i.test(raw)) return `"${name.slice(0, raw.length === 2 ? 1 : 2)}"`;
  return `"${gannen && year === '元' ? year : year.replace('元', '1').padStart(raw.length, '0')}"`;
}
