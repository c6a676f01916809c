import { isDate, parseTime } from '../../protocol/time.js';
import { CellError } from './cell-error.js';

/** How a column writes its times, where that cannot be seen from one value. */
export const TIME_FORMATS = ['unix', 'unix-ms', 'ymd', 'dmy', 'mdy'] as const;
export type TimeFormat = (typeof TIME_FORMATS)[number];

const YEAR_FIRST = /^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?:[T ](.+))?$/;

/** Milliseconds since 1970. A time without a zone is in UTC. */
export function parseMoment(text: string, format: TimeFormat | undefined): number {
  if (format === 'unix' || format === 'unix-ms') {
    const time = /^-?\d+(?:\.\d+)?$/.test(text) ? Math.round(Number(text) * (format === 'unix' ? 1000 : 1)) : NaN;
    if (!(Math.abs(time) < 32_503_680_000_000)) throw new CellError(`This is not a ${format} time.`);
    return time;
  }
  const [, year, month = '', day = '', clock] = YEAR_FIRST.exec(text) ?? [];
  const date = `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  const time = isDate(date)
    ? (parseTime(clock ? `${date}T${clock}` : date) ?? parseTime(`${date}T${clock}Z`))
    : undefined;
  if (time === undefined)
    throw new CellError('This is not a date. Write it as 2016-04-12, or give the column a "format".');
  return time;
}
