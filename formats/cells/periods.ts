import { DateTime } from 'luxon';
import { nearest } from '../../protocol/input/suggest.js';
import { fold } from '../../protocol/names.js';
import { CellError } from './cell-error.js';
import { withFewAccents } from './text.js';

/** A length of time: either calendar months or a fixed number of milliseconds, never both. */
export interface Period {
  months: number;
  ms: number;
  /** Its standard spelling. */
  text: string;
}

export const ZERO: Period = { months: 0, ms: 0, text: '0' };

const DAY = 86_400_000;
const LONGEST = { months: 1200, ms: 36_525 * DAY };

/** The first spelling is the standard one. */
const UNITS = [
  { months: 0, ms: 1000, spellings: 's sec secs second seconds 秒 秒間' },
  { months: 0, ms: 60_000, spellings: 'min mins minute minutes 分 分間' },
  { months: 0, ms: 3_600_000, spellings: 'h hr hrs hour hours 時間' },
  { months: 0, ms: DAY, spellings: 'days d day 日 日間' },
  { months: 0, ms: 7 * DAY, spellings: 'wk w wks week weeks 週 週間' },
  {
    months: 1,
    ms: 0,
    spellings: 'mo mos mon mons mth mths month months ヶ月 ケ月 ヵ月 カ月 か月 箇月 ヶ月間 か月間 カ月間',
  },
  { months: 12, ms: 0, spellings: 'y yr yrs year years 年 年間' },
].map((unit) => ({ ...unit, spellings: unit.spellings.split(' ') }));

const UNIT_BY_SPELLING = new Map(UNITS.flatMap((unit) => unit.spellings.map((spelling) => [spelling, unit])));

export function parsePeriod(text: string): Period {
  const [, digits, spelling] = /^(\d+) ?([^\d.,]*)\.?$/.exec(fold(withFewAccents(text))) ?? [];
  if (digits === undefined || spelling === undefined) {
    throw new CellError('A period is 0, or a whole number and a unit, such as 30s, 15min, 2h, 5days, 2wk, 2mo or 1y.');
  }
  const count = Number(digits);
  if (spelling === '') {
    if (count === 0) return ZERO;
    throw new CellError(`The period has no unit. Write ${count}h, ${count}days or ${count}mo, for example.`);
  }
  if (spelling === 'm') throw new CellError(`"m" could be minutes or months. Write ${count}min or ${count}mo.`);
  const unit = UNIT_BY_SPELLING.get(spelling);
  if (!unit) {
    const near = spelling.length > 2 ? nearest(spelling, UNIT_BY_SPELLING.keys()) : undefined;
    throw new CellError(
      `The unit is unknown. ${near ? `Did you mean ${count} ${near}?` : 'Use s, min, h, days, wk, mo or y.'}`,
    );
  }
  if (count === 0) return ZERO;
  const standard = count === 1 && unit.ms === DAY ? 'day' : unit.spellings[0];
  const period = { months: count * unit.months, ms: count * unit.ms, text: `${count}${standard}` };
  if (period.months > LONGEST.months || period.ms > LONGEST.ms) throw new CellError('The longest period is 100y.');
  return period;
}

/** Months are calendar ones in UTC, and end on the month's last day where the day is missing. */
export function endOf({ months, ms }: Period, start: number): number {
  return months === 0 ? start + ms : DateTime.fromMillis(start, { zone: 'utc' }).plus({ months }).toMillis();
}

const spans = new Map<number, { least: number; most: number }>();

/** The least and the most milliseconds that a period can last, by the day on which it begins. */
export function spanOf(period: Period): { least: number; most: number } {
  if (period.months === 0) return { least: period.ms, most: period.ms };
  if (!spans.has(period.months)) {
    // The first and the last day of each month of a leap cycle.
    const starts = Array.from({ length: 96 }, (_, index) => Date.UTC(2028, index >> 1, index & 1));
    const lengths = starts.map((start) => endOf(period, start) - start);
    spans.set(period.months, { least: Math.min(...lengths), most: Math.max(...lengths) });
  }
  return spans.get(period.months)!;
}

/** Whether one period ends no later than another, whenever both begin. */
export function neverLongerThan(a: Period, b: Period): boolean {
  return a.months > 0 && b.months > 0 ? a.months <= b.months : spanOf(a).most <= spanOf(b).least;
}
