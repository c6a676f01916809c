import type { FieldStyle } from '../../../../formats/field-readers.js';
import type { Operator } from '../../../../protocol/conditions.js';
import { formatDecimal, parseDecimal } from '../../../../protocol/decimal.js';
import { isNumeric, type Scalar } from '../../../../protocol/model.js';
import type { Column } from '../values/column.js';
import { NUMBER_KINDS, TIME_KINDS } from '../values/convert.js';
import { DAY_MS, daysNearClockChanges, EARLIEST, LATEST, offsetsAround, SURVEYED } from '../values/times.js';
import { exactTest, withinBounds } from './bounds.js';
import { compared, type Comparison, joined, type Sortable, type Sql } from './dialect.js';
import type { Syntax } from './syntax.js';

// Comparisons for a column whose own order is that of the field's values. They leave the column bare, so that its index serves.

const SAFE = Number.MAX_SAFE_INTEGER;
const MS_PER_UNIT: Record<string, number> = { unix: 1000, 'unix-ms': 1 };

/** `own` is the column as it would be sorted if it were the key. Undefined where the column's order is not the field's. */
export function nativeComparison(
  syntax: Syntax,
  column: Column,
  own: Required<Sortable>,
  field: FieldStyle,
): Comparison | undefined {
  const order = { ...own, where: `${column.sql} is not null` };
  const isTime = field.type === 'date' || field.type === 'datetime';
  if (TIME_KINDS.includes(column.kind)) return isTime ? ofTimes(syntax, column, own, field) : undefined;
  if (!NUMBER_KINDS.includes(column.kind)) return undefined;
  if (isNumeric(field.type)) return { order, ...ofNumbers(syntax, column, field) };
  const unit = MS_PER_UNIT[field.format ?? ''];
  if (!isTime || unit === undefined || column.kind !== 'integer') return undefined;
  return {
    // In some zones the day has gone back with the clocks.
    ...(field.type === 'date' && field.zone ? { irregular: order.where } : { order }),
    doubtful: `${column.sql} not between ${-3e13 / unit} and ${3e13 / unit}`,
    test({ operator, value }) {
      const [low, high] = momentsOf(value, field.zone).map((time) => time / unit);
      return numberBounds(syntax, column, operator, low! - 1, high! + 1);
    },
  };
}

function ofNumbers(syntax: Syntax, column: Column, { type }: FieldStyle): Pick<Comparison, 'doubtful' | 'test'> {
  const { sql, kind, length = Infinity } = column;
  const isExact = kind === 'integer' || kind === 'decimal';
  const isShort = isExact && length <= 15;
  const doubts = [
    // This takes in NaN and the infinities, and what is too large for a double.
    ...(isShort && kind === 'integer' ? [] : [`${sql} not between ${-SAFE + 2 ** 30} and ${SAFE - 2 ** 30}`]),
    ...(type === 'integer' && column.scale !== 0 ? [`${sql} <> floor(${sql})`] : []),
  ];
  return {
    doubtful: doubts.length === 0 ? undefined : `(${doubts.join(' or ')})`,
    test({ operator, value }) {
      if (isExact && (type !== 'number' || isShort || column.scale === 0)) {
        const stored = type === 'decimal' ? String(value) : parseDecimal(String(value))!;
        return exactTest(syntax, { sql, kind, scale: column.scale }, operator, stored);
      }
      const near = Number(type === 'decimal' ? formatDecimal(String(value)) : value);
      // Such a number is released as itself. MySQL, though, compares a `double(m,d)` within a tolerance.
      const isHeld =
        kind === 'double' || (kind === 'single' && Math.fround(near) === near && Number(near.toPrecision(6)) === near);
      if (isHeld && type !== 'decimal' && column.scale === undefined)
        return compared(sql, operator, [syntax.double('?'), near]);
      const slack = Math.abs(near) * 2 ** (kind === 'single' ? -22 : -50) + 1e-37;
      return numberBounds(syntax, column, operator, near - slack, near + slack);
    },
  };
}

function numberBounds(
  syntax: Syntax,
  { sql, kind, scale }: Column,
  operator: Operator,
  low: number,
  high: number,
): Sql | undefined {
  if (!Number.isFinite(low) || !Number.isFinite(high)) return undefined;
  if (kind !== 'integer' && kind !== 'decimal')
    return withinBounds(sql, operator, [syntax.double('?'), low], [syntax.double('?'), high]);
  const side = (sign: Operator, bound: number): Sql[] => {
    const test = exactTest(syntax, { sql, kind, scale }, sign, parseDecimal(String(bound))!);
    return test ? [test] : [];
  };
  return joined(
    [...(/^[>=]/.test(operator) ? side('>=', low) : []), ...(/^[<=]/.test(operator) ? side('<=', high) : [])],
    'and',
  );
}

function ofTimes(syntax: Syntax, column: Column, own: Required<Sortable>, { type, zone }: FieldStyle): Comparison {
  const { sql, kind } = column;
  const isRealDay = syntax.isRealDay(column);
  const bound = (time: number): Sql | undefined =>
    time >= EARLIEST && time <= LATEST
      ? syntax.time(new Date(time).toISOString().replace('T', ' ').slice(0, -1), column)
      : undefined;
  const comparison: Comparison = {
    order: { ...own, where: isRealDay },
    doubtful: `not coalesce(${isRealDay}, false)`,
    test({ operator, value }) {
      if (type === 'date') {
        const [low, high] = momentsOf(value, kind === 'instant' ? zone : undefined);
        return withinBounds(sql, operator, bound(low), bound(high));
      }
      const [least, most] = offsetsAround(kind === 'instant' ? undefined : zone, Number(value));
      // A database may hold fractions of a millisecond, which the model drops.
      return withinBounds(sql, operator, bound(Number(value) + least), bound(Number(value) + most + 1));
    },
  };
  const day = `cast(${sql} as date)`;
  if (type === 'date' && kind === 'instant' && zone)
    return { ...comparison, order: undefined, doubtful: undefined, irregular: `${sql} is not null` };
  if (type === 'date' && kind !== 'date')
    return {
      ...comparison,
      order: {
        sql: day,
        selected: syntax.exactly(day),
        parameter: (place) => ['cast(? as date)', place],
        where: isRealDay,
      },
    };
  if (type === 'date' || kind === 'instant' || !zone) return comparison;
  return {
    ...comparison,
    get doubtful() {
      const days = [SURVEYED.from, ...daysNearClockChanges(zone)].map((one) => `'${one}'`).join();
      return `(${comparison.doubtful} or ${day} in (${days}) or ${day} not between '${SURVEYED.from}' and '${SURVEYED.to}')`;
    },
  };
}

/** The first and the last moment that a datetime, or a date in a zone, may stand for. */
function momentsOf(value: Scalar, zone: string | undefined): [low: number, high: number] {
  if (typeof value === 'number') return [value, value];
  const midnight = Date.parse(value);
  const [least, most] = offsetsAround(zone, midnight);
  return [midnight - most, midnight + DAY_MS - least];
}
