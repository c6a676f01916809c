import { formatDecimal, parseDecimal } from './decimal.js';
import { LIMITS } from './limits.js';
import { IDENTIFIER } from './names.js';
import { formatTime, isDate, parseTime } from './time.js';

export const FIELD_TYPES = [
  'string',
  'integer',
  'number',
  'boolean',
  'date',
  'datetime',
  'position',
  'structured',
  'decimal',
] as const;
export type FieldType = (typeof FIELD_TYPES)[number];

/** A data ID's fields in the universal data model, by name. */
export type Fields = Record<string, FieldType>;

export interface Field {
  name: string;
  type: FieldType;
}

/** The field that holds the data owner's id. */
export const OWNER_FIELD = 'owner';

/** Of a device's readings: when each was taken, and by which device. */
export const TIME_FIELD = 'time';
export const DEVICE_FIELD = 'device';

/** A value in a released row. Dates and datetimes are ISO 8601 text, a decimal is its digits as text, a position is a GeoJSON point, and a structured value any JSON. */
export type Value = string | number | boolean | null | Value[] | { [name: string]: Value };

/** A value as it is stored and compared: a boolean is 0 or 1, a datetime milliseconds since 1970, a position "lat,lon", a structured value JSON text, and a decimal as decimal.ts has it. */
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
  decimal: 'a number',
  boolean: 'true or false',
  date: 'a date such as 2016-04-12',
  datetime: 'a time such as 2016-04-12T09:30:00Z',
  position: 'a latitude and a longitude such as 35.68, 139.77, or a GeoJSON point',
  structured: 'JSON',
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
    case 'decimal':
      return parseDecimal(text);
    case 'boolean':
      return text === 'true' ? 1 : text === 'false' ? 0 : undefined;
    case 'date':
      return isDate(text) ? text : undefined;
    case 'datetime':
      return parseTime(text);
    case 'position':
      return parsePosition(text);
    case 'structured':
      return JSON.stringify(parseJson(text) ?? undefined);
  }
}

/** The form in which a stored value travels. */
export function toValue(stored: Scalar | null, type: FieldType): Value {
  if (stored === null) return null;
  if (type === 'boolean') return stored === 1;
  if (type === 'decimal') return formatDecimal(String(stored));
  if (type === 'position') return { type: 'Point', coordinates: String(stored).split(',').map(Number).reverse() };
  if (type === 'structured') return JSON.parse(String(stored)) as Value;
  return type === 'datetime' ? formatTime(Number(stored)) : stored;
}

/** The reverse, for JSON that someone has sent. Undefined where it is not of the type. */
export function fromValue(value: unknown, type: FieldType): Scalar | null | undefined {
  if (value === null || value === undefined) return null;
  if (type === 'structured') return JSON.stringify(value);
  if (type === 'position' && typeof value === 'object') return positionIn(value);
  if (type === 'decimal' && typeof value === 'number') return parseDecimal(String(value));
  const kind =
    type === 'integer' || type === 'number' || type === 'boolean' ? type.replace('integer', 'number') : 'string';
  // PostgreSQL takes no NUL in text.
  const text = typeof value === kind ? (value as Scalar).toString() : '\0';
  return text.includes('\0') ? undefined : parseScalar(text, type);
}

export function isComparable(type: FieldType): boolean {
  return type !== 'position' && type !== 'structured';
}

export function isNumeric(type: FieldType): boolean {
  return type === 'integer' || type === 'number' || type === 'decimal';
}

function parsePosition(text: string): string | undefined {
  if (text.trimStart().startsWith('{')) return positionIn(parseJson(text));
  const [latitude, longitude, ...more] = text.split(',').map((part) => parseScalar(part.trim(), 'number'));
  return more.length > 0 ? undefined : positionIn({ type: 'Point', coordinates: [longitude, latitude] });
}

/** A GeoJSON point as it is stored. Its altitude is dropped. */
export function positionIn(geometry: unknown): string | undefined {
  const { type, coordinates } = (geometry ?? {}) as { type?: unknown; coordinates?: unknown };
  const [longitude, latitude] = type === 'Point' && Array.isArray(coordinates) ? (coordinates as unknown[]) : [];
  const fits =
    typeof latitude === 'number' &&
    typeof longitude === 'number' &&
    Math.abs(latitude) <= 90 &&
    Math.abs(longitude) <= 180;
  return fits ? `${latitude},${longitude}` : undefined;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function listFields(fields: Fields): Field[] {
  return Object.entries(fields).map(([name, type]) => ({ name, type }));
}

/** The fields of each data ID. */
export type Model = Record<string, Fields>;
