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
  unitOf(0, 1000, 's sec secs second seconds', 'sek sekunde sekunden', '秒 秒間', '초 초간', '秒钟 秒鐘'),
  unitOf(0, 60_000, 'min mins minute minutes', 'minuten', '分 分間', '분 분간', '分钟 分鐘'),
  unitOf(0, 3_600_000, 'h hr hrs hour hours', 'std stunde stunden', '時間', '시간', '小时 个小时 小時 個小時'),
  unitOf(0, DAY, 'days d day', 'tag tage tagen', '日 日間', '일 일간', '天'),
  unitOf(0, 7 * DAY, 'wk w wks week weeks', 'wo woche wochen', '週 週間', '주 주일 주간', '周 星期 个星期 個星期'),
  unitOf(
    1,
    0,
    'mo mos mon mons mth mths month months',
    'monat monate monaten',
    'ヶ月 ケ月 ヵ月 カ月 か月 箇月 ヶ月間 か月間 カ月間',
    '개월 개월간 달',
    '个月 個月',
  ),
  unitOf(12, 0, 'y yr yrs year years', 'jahr jahre jahren', '年 年間', '년 년간'),
];

function unitOf(
  months: number,
  ms: number,
  ...languages: string[]
): { months: number; ms: number; spellings: string[] } {
  return { months, ms, spellings: languages.join(' ').split(' ') };
}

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
    // Another language's word may be one letter from the wrong unit: "mån" is months, and "jours" days.
    const alike = [...UNIT_BY_SPELLING.keys()].filter((known) => known.startsWith(spelling.slice(0, 3)));
    const near = spelling.length > 2 ? nearest(spelling, alike) : undefined;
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
