import { shortestDecimal } from './decimal.js';
import { quote, SekishoError } from './errors.js';
import { suggest } from './input/suggest.js';
import { type Field, type FieldType, isComparable, isNumeric, type Value } from './model.js';

const PARTS = { year: [0, 4], month: [5, 7], day: [8, 10] } as const;
const WITH_PART = /^(?:(.+)\.)?(year|month|day)$/;

/** One thing by which rows are grouped. */
export interface GroupKey {
  field: string;
  type: FieldType;
  of(value: Value): Value;
}

/** A field; a part of a date in UTC, as `date.month`; or, where there is one date, just `month`. A field's own name goes first. */
export function parseGroupKey(written: string, fields: readonly Field[]): GroupKey {
  const own = fields.find(({ name }) => name === written);
  // 1.5 and 1.50 are one group.
  if (own?.type === 'decimal')
    return {
      field: written,
      type: own.type,
      of: (value) => (typeof value === 'string' ? shortestDecimal(value) : value),
    };
  if (own && isComparable(own.type)) return { field: written, type: own.type, of: (value) => value };
  const [, name, part] = WITH_PART.exec(written) ?? [];
  const dates = fields.filter((field) => field.type.startsWith('date') && field.name === (name ?? field.name));
  if (own || part === undefined || dates.length !== 1) {
    const advice = own
      ? 'Its type has no order.'
      : part === undefined
        ? suggest(
            written,
            fields.map((field) => field.name),
          )
        : `Name one date field, as in "date.${part}".`;
    throw new SekishoError('query-invalid', `Rows cannot be grouped by ${quote(written)}. ${advice}`);
  }
  const [start, end] = PARTS[part as keyof typeof PARTS];
  return {
    field: dates[0]!.name,
    type: 'integer',
    of: (value) => (typeof value === 'string' ? Number(value.slice(start, end)) : null),
  };
}

export function namesPartOfDate(written: string): boolean {
  return WITH_PART.test(written);
}

export function checkNumeric(name: string, fields: readonly Field[]): void {
  const numeric = fields.filter(({ type }) => isNumeric(type)).map((field) => field.name);
  if (!numeric.includes(name))
    throw new SekishoError('query-invalid', `${quote(name)} is no field of numbers. ${suggest(name, numeric)}`);
}

/** A group's keys stand beside its figures, so they cannot share a name. */
export function checkKeyNames(by: readonly string[], figures: readonly string[]): void {
  const clash = by.find((name) => figures.includes(name));
  if (clash !== undefined)
    throw new SekishoError(
      'query-invalid',
      `Rows cannot be grouped by "${clash}": the result has a figure of that name.`,
    );
}
