import { Indeterminate } from '../status.js';
import { DATA_TYPES, type DataType, typedValue } from '../values/types.js';
import { bagOf, type Definitions, eager, single, type XacmlFunction } from './definition.js';

type Bag = unknown[];

const truth = single(DATA_TYPES.boolean);
const text = single(DATA_TYPES.string);

/** The families of functions that each data type has, under every version of the standard that names them. */
export const BY_TYPE: Definitions = Object.values<DataType>(DATA_TYPES).flatMap((type) => {
  const versions = type.name.endsWith('Duration') ? ['3.0', '1.0'] : type.key ? ['1.0'] : ['2.0'];
  const family = Object.entries({
    ...ofBags(type),
    ...(type.key && ofEquality(type)),
    ...(type.compare && ofOrder(type)),
  });
  return [
    ...versions.flatMap((version): Definitions =>
      family.map(([name, one]) => [`${version}:${type.name}-${name}`, one]),
    ),
    ...(/^string$|Binary$/.test(type.name) ? [] : conversions(type)),
  ];
});

function ofBags(type: DataType): Record<string, XacmlFunction> {
  const [one, bag] = [single(type), bagOf(type)];
  return {
    'one-and-only': eager({ takes: [bag], gives: one }, ([values]: [Bag]) => {
      if (values.length !== 1) throw new Indeterminate(`${type.name}-one-and-only was given ${values.length} values.`);
      return values[0];
    }),
    'bag-size': eager({ takes: [bag], gives: single(DATA_TYPES.integer) }, ([values]: [Bag]) => BigInt(values.length)),
    bag: eager({ takes: [], rest: one, gives: bag }, (values: Bag) => values),
  };
}

function ofEquality(type: DataType): Record<string, XacmlFunction> {
  const [one, bag] = [single(type), bagOf(type)];
  const keyOf = (value: unknown): unknown => type.key!(value);
  const within = (values: Bag): ((value: unknown) => boolean) => {
    const keys = new Set(values.map(keyOf));
    return (value) => keys.has(keyOf(value));
  };
  const distinct = (values: Bag): Bag => [...new Map(values.map((value) => [keyOf(value), value])).values()];
  const test = (compute: (a: Bag, b: Bag) => boolean): XacmlFunction =>
    eager({ takes: [bag, bag], gives: truth }, ([a, b]: [Bag, Bag]) => compute(a, b));
  return {
    equal: eager({ takes: [one, one], gives: truth }, ([a, b]: Bag) => [keyOf(a)].includes(keyOf(b))),
    'is-in': eager({ takes: [one, bag], gives: truth }, ([value, values]: [unknown, Bag]) =>
      values.map(keyOf).includes(keyOf(value)),
    ),
    intersection: eager({ takes: [bag, bag], gives: bag }, ([a, b]: [Bag, Bag]) => distinct(a.filter(within(b)))),
    union: eager({ takes: [bag, bag], rest: bag, gives: bag }, (bags: Bag[]) => distinct(bags.flat())),
    'at-least-one-member-of': test((a, b) => a.some(within(b))),
    subset: test((a, b) => a.every(within(b))),
    'set-equals': test((a, b) => a.every(within(b)) && b.every(within(a))),
  };
}

function ofOrder(type: DataType): Record<string, XacmlFunction> {
  const test = (holds: (order: number) => boolean): XacmlFunction =>
    eager({ takes: [single(type), single(type)], gives: truth }, ([a, b]: Bag) => holds(type.compare!(a, b)));
  return {
    'greater-than': test((order) => order > 0),
    'greater-than-or-equal': test((order) => order >= 0),
    'less-than': test((order) => order < 0),
    'less-than-or-equal': test((order) => order <= 0),
  };
}

function conversions(type: DataType): Definitions {
  return [
    [
      `3.0:${type.name}-from-string`,
      eager({ takes: [text], gives: single(type) }, ([written]: [string], run) => {
        run.spend(30 + written.length * 3);
        return typedValue(type, written);
      }),
    ],
    [
      `3.0:string-from-${type.name}`,
      eager({ takes: [single(type)], gives: text }, ([value]: Bag, run) => {
        run.spend(100);
        return type.canonical?.(value) ?? type.format(value);
      }),
    ],
  ];
}
