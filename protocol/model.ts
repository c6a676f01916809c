import { IDENTIFIER } from './names.js';
import { LIMITS } from './limits.js';
import { isDate, parseTime } from './time.js';

export const FIELD_TYPES = ['string', 'integer', 'number', 'boolean', 'date', 'datetime'] as const;
export type FieldType = (typeof FIELD_TYPES)[number];

/** A data ID's fields in the universal data model, by name. */
export type Fields = Record<string, FieldType>;

export interface Field {
  name: string;
  type: FieldType;
}

/** The field that holds the data owner's id. */
export const OWNER_FIELD = 'owner';

/** A value in a released row. Dates and datetimes are ISO 8601 text. */
export type Value = string | number | boolean | null;

/** A value as it is stored and compared: a boolean is 0 or 1, and a datetime is milliseconds since 1970. */
export type Scalar = string | number;

export const FIELDS_SCHEMA = {
  type: 'object',
  minProperties: 1,
  maxProperties: LIMITS.fields,
  propertyNames: IDENTIFIER,
  properties: { [OWNER_FIELD]: { enum: ['string'] } },
  additionalProperties: { enum: FIELD_TYPES },
} as const;

export const VALUE_EXAMPLES: Record<FieldType, string> = {
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  date: 'a date such as 2016-04-12',
  datetime: 'a time such as 2016-04-12T09:30:00Z',
};

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** Reads a value in its one standard spelling. */
export function parseScalar(text: string, type: FieldType): Scalar | undefined {
  switch (type) {
    case 'string':
      return text;
    case 'integer':
      return NUMBER.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
    case 'number':
      return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
    case 'boolean':
      return text === 'true' ? 1 : text === 'false' ? 0 : undefined;
    case 'date':
      return isDate(text) ? text : undefined;
    case 'datetime':
      return parseTime(text);
  }
}

export function listFields(fields: Fields): Field[] {
  return Object.entries(fields).map(([name, type]) => ({ name, type }));
}
