import { meets, operandOf, parseCondition } from '../../../protocol/conditions.js';
import { type Fields, type FieldType, parseScalar, type Scalar } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import { productOf } from '../../survey/combinations.js';

/** Whether the later of two things gives something that the earlier does not, and the reverse. Both may be true. */
export interface Comparison {
  gains: boolean;
  loses: boolean;
  /** True where they differ, and it could not be worked out how. */
  unsure?: boolean;
}

/** Rows made up, times conditions tested. */
const MOST_TESTS = 1_000_000;
const DAY_MS = 86_400_000;

/**
 * Compares two sets of conditions on rows, as `rowConditionsOf` gives them, by making up a row for each way in which values can
 * lie among those that the conditions name.
 */
export function compareRows(before: string[][][], after: string[][][], fields?: Fields): Comparison {
  if (JSON.stringify(before) === JSON.stringify(after)) return { gains: false, loses: false };
  const written = new Map([...before, ...after].flat(2).map((text) => [text, parseCondition(text)]));
  const names = [...new Set([...written.values()].map(({ field }) => field))];
  const values = new Map<string, Scalar | undefined>();
  const columns = names.map((name) => {
    const own = [...written].filter(([, { field }]) => field === name);
    const type = fields ? lookUp(fields, name) : guessType(own.map(([, { text }]) => text));
    for (const [key, { text }] of own) values.set(key, type && comparable(parseScalar(text, type), type));
    const named = own.flatMap(([key]) => values.get(key) ?? []);
    // An empty cell meets no condition, and neither does a field that the data lacks.
    return [null, ...new Set(type ? around(named, type) : [])];
  });
  const count = columns.reduce((product, { length }) => product * length, 1);
  if (count * written.size > MOST_TESTS) return compareAsText(before, after);

  const comparison = { gains: false, loses: false };
  for (const row of productOf<Scalar | null>(columns, count)) {
    const holds = (text: string): boolean => {
      const { field, operator } = written.get(text)!;
      const value = values.get(text);
      return value !== undefined && meets(row[names.indexOf(field)], { operator, value });
    };
    const [was, is] = [before, after].map((lists) => lists.every((some) => some.some((all) => all.every(holds))));
    comparison.gains ||= is! && !was;
    comparison.loses ||= was! && !is;
  }
  return comparison;
}

/** Without the values: a list that has only lost alternatives gives no more than it did. */
function compareAsText(before: string[][][], after: string[][][]): Comparison {
  const [was, now] = [before, after].map((lists) => lists.map((some) => new Set(some.map(String))));
  const isWithin = (narrow: Set<string>[], wide: Set<string>[]): boolean =>
    wide.every((outer) => narrow.some((inner) => [...inner].every((one) => outer.has(one))));
  return { gains: !isWithin(now!, was!), loses: !isWithin(was!, now!), unsure: true };
}

function guessType(texts: string[]): FieldType {
  const types = ['number', 'date', 'datetime'] as const;
  return types.find((type) => texts.every((text) => parseScalar(text, type) !== undefined)) ?? 'string';
}

/** Decimals that are equal become one text. */
function comparable(value: Scalar | undefined, type: FieldType): Scalar | undefined {
  return value === undefined ? undefined : operandOf(value, type).value;
}

/** These values, and one in each gap below, between and above them. */
function around(values: Scalar[], type: FieldType): Scalar[] {
  if (type === 'boolean') return [0, 1];
  if (type === 'string' || type === 'decimal') return ['', ...values.flatMap((value) => [value, `${value}\u0001`])];
  if (type === 'date')
    return values.flatMap((value) =>
      [-DAY_MS, 0, DAY_MS].map((shift) => new Date(Date.parse(String(value)) + shift).toISOString().slice(0, 10)),
    );
  const numbers = values.map(Number).sort((a, b) => a - b);
  const halves = type === 'number' ? numbers.slice(1).map((value, index) => (value + numbers[index]!) / 2) : [];
  return [...numbers.flatMap((value) => [value - 1, value, value + 1]), ...halves];
}
