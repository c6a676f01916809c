import { XACML_LIMITS } from '../limits.js';
import { Indeterminate } from '../status.js';
import { instantOf, type Moment, shifted, withinDay } from '../values/times.js';
import { DATA_TYPES, type DataType } from '../values/types.js';
import { type Definitions, eager, single, type XacmlFunction } from './definition.js';

const { integer, double, boolean, date, time, dateTime, dayTimeDuration, yearMonthDuration } = DATA_TYPES;
const TOO_LARGE = 10n ** BigInt(XACML_LIMITS.integerDigits);

function unary<From, To>(from: DataType<From>, to: DataType<To>, compute: (value: From) => To): XacmlFunction {
  return eager({ takes: [single(from)], gives: single(to) }, ([value]: [From]) => compute(value));
}

function binary<T>(type: DataType<T>, compute: (a: T, b: T) => T, more = false): XacmlFunction {
  const sort = single(type);
  return eager({ takes: [sort, sort], rest: more ? sort : undefined, gives: sort }, (values: T[]) =>
    values.reduce((a, b) => inRange(compute(a, b))),
  );
}

function inRange<T>(value: T): T {
  if (typeof value === 'bigint' && (value >= TOO_LARGE || -value >= TOO_LARGE))
    throw new Indeterminate(`An integer has passed the limit of ${XACML_LIMITS.integerDigits} digits.`);
  return value;
}

function divisor<T extends number | bigint>(value: T): T {
  if (Number(value) === 0) throw new Indeterminate('A division by zero.');
  return value;
}

function finite(value: number): number {
  if (!Number.isFinite(value)) throw new Indeterminate('The number has no counterpart in the other type.');
  return value;
}

/** A half goes to the even neighbour, as in IEEE 754. */
function round(value: number): number {
  return Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

function shifts(moment: DataType<Moment>, duration: DataType<bigint>): Definitions {
  const shift = (sign: bigint): XacmlFunction =>
    eager(
      { takes: [single(moment), single(duration)], gives: single(moment) },
      ([start, length]: [Moment, bigint], run) => {
        run.spend(100);
        const end = shifted(start, { [duration === dayTimeDuration ? 'nanos' : 'months']: sign * length });
        if (!end) throw new Indeterminate('The date is out of range.');
        return end;
      },
    );
  return ['3.0', '1.0'].flatMap((version): Definitions => [
    [`${version}:${moment.name}-add-${duration.name}`, shift(1n)],
    [`${version}:${moment.name}-subtract-${duration.name}`, shift(-1n)],
  ]);
}

/** A range may run past midnight. Ends without a zone are in that of the time. */
function timeInRange(times: [Moment, Moment, Moment]): boolean {
  const [at, from, to] = times.map((one) => instantOf(one, times[0].zone ?? 0)) as [bigint, bigint, bigint];
  return withinDay(at - from) <= withinDay(to - from);
}

export const ARITHMETIC: Definitions = [
  ['1.0:integer-add', binary(integer, (a, b) => a + b, true)],
  ['1.0:integer-subtract', binary(integer, (a, b) => a - b)],
  ['1.0:integer-multiply', binary(integer, (a, b) => a * b, true)],
  ['1.0:integer-divide', binary(integer, (a, b) => a / divisor(b))],
  ['1.0:integer-mod', binary(integer, (a, b) => a % divisor(b))],
  ['1.0:integer-abs', unary(integer, integer, (value) => (value < 0n ? -value : value))],
  ['1.0:double-add', binary(double, (a, b) => a + b, true)],
  ['1.0:double-subtract', binary(double, (a, b) => a - b)],
  ['1.0:double-multiply', binary(double, (a, b) => a * b, true)],
  ['1.0:double-divide', binary(double, (a, b) => a / divisor(b))],
  ['1.0:double-abs', unary(double, double, Math.abs)],
  ['1.0:round', unary(double, double, round)],
  ['1.0:floor', unary(double, double, Math.floor)],
  ['1.0:double-to-integer', unary(double, integer, (value) => BigInt(Math.trunc(finite(value))))],
  ['1.0:integer-to-double', unary(integer, double, (value) => finite(Number(value)))],
  ...shifts(dateTime, dayTimeDuration),
  ...shifts(dateTime, yearMonthDuration),
  ...shifts(date, yearMonthDuration),
  ['2.0:time-in-range', eager({ takes: [time, time, time].map(single), gives: single(boolean) }, timeInRange)],
];
