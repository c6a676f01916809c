import { CellError } from '../../formats/cells/cell-error.js';
import { parsePeriod, type Period, spanOf } from '../../formats/cells/periods.js';
import { floorDecimal } from '../../protocol/decimal.js';
import type { FieldType, Scalar } from '../../protocol/model.js';
import { fold } from '../../protocol/names.js';

const METRES_PER_DEGREE = 111_320;
/** Weeks begin on a Monday, and 1970 began on a Thursday. */
const FIRST_MONDAY = 4 * 86_400_000;
const WEEK = 7 * 86_400_000;

/** Makes a value less exact. Times and numbers go down to the start of their step; a position to the middle of its cell. */
export interface Coarsening {
  text: string;
  types: FieldType[];
  /** The larger, the coarser. */
  size: number;
  apply(value: Scalar): Scalar;
}

/** A period, a distance or a number. */
export function parseCoarsening(written: string | number): Coarsening {
  const text = fold(String(written));
  const [, digits, unit] = /^(\d+(?:\.\d+)?) ?(k?m)?$/.exec(text) ?? [];
  if (digits === undefined && !/^\d+ ?\p{L}/u.test(text))
    throw new CellError(
      'Write a period for a time (1h), a distance for a position (500m, 2km), or a step for a number (10).',
    );
  const coarsening =
    digits === undefined
      ? ofTimes(parsePeriod(text))
      : unit
        ? ofPositions(Number(digits) * (unit === 'km' ? 1000 : 1), text)
        : ofNumbers(Number(digits));
  if (coarsening.size === 0) throw new CellError('The step must be more than 0.');
  return coarsening;
}

/** The start of the period that holds a time, in UTC. */
export function startOf({ months, ms }: Period, time: number): number {
  if (months === 0) {
    const origin = ms % WEEK === 0 ? FIRST_MONDAY : 0;
    return origin + Math.floor((time - origin) / ms) * ms;
  }
  const date = new Date(time);
  const month = Math.floor((date.getUTCFullYear() * 12 + date.getUTCMonth()) / months) * months;
  return new Date(0).setUTCFullYear(Math.floor(month / 12), month % 12, 1);
}

function ofTimes(period: Period): Coarsening {
  return {
    text: period.text,
    types: ['date', 'datetime'],
    size: spanOf(period).most,
    apply: (value) =>
      typeof value === 'number'
        ? startOf(period, value)
        : new Date(startOf(period, Date.parse(value))).toISOString().slice(0, 10),
  };
}

function ofNumbers(step: number): Coarsening {
  const exactly = (steps: number): number => Number((steps * step).toPrecision(15));
  return {
    text: String(step),
    types: Number.isInteger(step) ? ['integer', 'number', 'decimal'] : ['number', 'decimal'],
    size: step,
    apply(value) {
      if (typeof value === 'string') return floorDecimal(value, step);
      // Dividing alone would put 0.3 in the step below 0.3.
      const nearest = Math.round(Number(value) / step);
      return exactly(exactly(nearest) > Number(value) ? nearest - 1 : nearest) + 0;
    },
  };
}

/** Cells are about as wide as they are high, so there are fewer in a band near the pole. */
function ofPositions(metres: number, text: string): Coarsening {
  const middle = (value: number, half: number, degrees: number): number => {
    const cells = Math.max(1, Math.floor((2 * half) / degrees));
    const cell = Math.min(cells - 1, Math.floor(((value + half) / (2 * half)) * cells));
    return Number((((cell + 0.5) / cells) * 2 * half - half).toFixed(6));
  };
  return {
    text,
    types: ['position'],
    size: metres,
    apply(value) {
      const [latitude, longitude] = String(value).split(',').map(Number) as [number, number];
      const band = middle(latitude, 90, metres / METRES_PER_DEGREE);
      return `${band},${middle(longitude, 180, metres / METRES_PER_DEGREE / Math.cos((band * Math.PI) / 180))}`;
    },
  };
}
