import { fromSerial } from '../cells/times.js';
import { DAYS_TO_1904, displayOf, textDisplayOf } from './display.js';

/** What a cell's format makes of its value. */
export interface NumberFormat {
  /** The value that a stored number stands for. */
  text: (value: number, date1904: boolean) => string;
  /** What the cell shows, or null where that cannot be told. */
  show: (value: number, date1904: boolean) => string | null;
  /** The same for text, where the format adds something to it. */
  showText?: (text: string) => string | null;
  isDate?: boolean;
  /** Whether it shows a number as a date or with text around it. */
  dressed?: boolean;
}

/** ECMA-376 fixes these ids as dates and times; 27 to 36 and 50 to 58 are those of East Asian versions. */
const isBuiltInDate = (id: number): boolean =>
  (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);

/** A spreadsheet keeps 15 digits. A longer number has lost some, and is written so that it cannot pass for an id. */
function plain(value: number): string {
  return Math.abs(value) >= 1e15 ? value.toExponential().toUpperCase() : String(value);
}

function date(value: number, date1904: boolean): string {
  return fromSerial(date1904 && value >= 1 ? value + DAYS_TO_1904 : value) ?? `${value} (formatted as a time)`;
}

export const GENERAL = numberFormat(0, undefined);

export function numberFormat(id: number, code: string | undefined): NumberFormat {
  const shown = { show: displayOf(id, code), showText: textDisplayOf(code) };
  const first = code?.split(';', 1)[0] ?? '';
  // Quoted text, escaped characters, colours and locales are not part of the pattern.
  const pattern = first.replace(
    /"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|Standard|G\/(?:標準|표준|通用格式)/gi,
    '',
  );
  if (code === undefined ? isBuiltInDate(id) : /[ymdhs]/i.test(pattern))
    return { ...shown, text: date, isDate: true, dressed: true };
  if (/"[^"]*[^"\s]|\\\S/.test(first) || /[^0#?,.\s@]/.test(pattern)) return { ...shown, text: plain, dressed: true };
  // 42 under the format 0000 is how a spreadsheet holds the id 0042.
  const digits = /^0{2,}$/.test(pattern) ? pattern.length : 0;
  return { ...shown, text: (value) => plain(value).padStart(Number.isInteger(value) && value >= 0 ? digits : 0, '0') };
}
