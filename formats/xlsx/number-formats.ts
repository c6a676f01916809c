import { fromSerial } from '../cells/times.js';

/** From a stored number to the text that it stands for under a cell's format. */
export type NumberFormat = ((value: number, date1904: boolean) => string) & { dressed?: true };

/** ECMA-376 fixes these ids as dates and times; 27 to 36 and 50 to 58 are those of East Asian versions. */
const isBuiltInDate = (id: number): boolean =>
  (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);

/** A spreadsheet keeps 15 digits. A longer number has lost some, and is written so that it cannot pass for an id. */
export const PLAIN: NumberFormat = (value) =>
  Math.abs(value) >= 1e15 ? value.toExponential().toUpperCase() : String(value);

const DATE: NumberFormat = (value, date1904) =>
  fromSerial(date1904 ? value + 1462 : value) ?? `${value} (formatted as a time)`;

DATE.dressed = true;

const DRESSED: NumberFormat = (value) => PLAIN(value, false);
DRESSED.dressed = true;

export function numberFormat(id: number, code: string | undefined): NumberFormat {
  if (code === undefined) return isBuiltInDate(id) ? DATE : PLAIN;
  // Quoted text, escaped characters, colours and locales are not part of the pattern.
  const pattern = code.split(';', 1)[0]!.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General|G\/標準/gi, '');
  if (/[ymdhs]/i.test(pattern)) return DATE;
  if (/"[^"]*[^"\s]|\\\S/.test(code.split(';', 1)[0]!) || /[^0#?,.\s@]/.test(pattern)) return DRESSED;
  // 42 under the format 0000 is how a spreadsheet holds the id 0042.
  if (!/^0{2,}$/.test(pattern)) return PLAIN;
  return (value) =>
    Number.isInteger(value) && value >= 0 ? PLAIN(value, false).padStart(pattern.length, '0') : PLAIN(value, false);
}
