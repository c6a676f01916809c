import { type FieldType, fromValue, parseScalar, positionIn, type Scalar, toValue } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import type { Attribute, Entity } from '../../../protocol/ngsi.js';

/** Of an id, a type or an attribute: printable ASCII, less what NGSIv2 forbids. */
export const NGSI_NAME = /^(?:(?![<>"'=;()&?/#])[!-~]){1,256}$/;
export const FORBIDDEN = /[<>"'=;()]/;
export const BUILT_INS = ['dateCreated', 'dateModified', 'dateExpires', 'servicePath'];
export const SERVICE = /^\w{1,50}$/;
export const SERVICE_PATH = /^(?:\/|(?:\/\w{1,50}){1,10})$/;
/** Stands for the time of a history's record, as if it were an attribute. */
export const INDEX = 'index';

const TYPES: Record<FieldType, string> = {
  string: 'Text',
  integer: 'Number',
  number: 'Number',
  decimal: 'Text',
  boolean: 'Boolean',
  date: 'DateTime',
  datetime: 'DateTime',
  position: 'geo:json',
  structured: 'StructuredValue',
};

export function attributeOf(entity: Entity, name: string): Attribute | undefined {
  const attribute = lookUp<Attribute | string>(entity, name);
  return typeof attribute === 'object' ? attribute : undefined;
}

export function attributesOf(entity: Entity): [string, Attribute][] {
  return Object.entries(entity).filter((entry): entry is [string, Attribute] => typeof entry[1] === 'object');
}

export function isTime({ type }: { type: string }): boolean {
  return type === 'DateTime' || type === 'ISO8601';
}

export function ngsiTypeOf(type: FieldType): string {
  return TYPES[type];
}

/** An attribute's value in a field's type, or undefined where the broker would not compare it as one. */
export function scalarOf(attribute: Pick<Attribute, 'type' | 'value'>, type: FieldType): Scalar | null | undefined {
  const { value } = attribute;
  if (value === null || value === undefined) return null;
  switch (type) {
    case 'string':
      return typeof value === 'string' && !isTime(attribute) ? value : undefined;
    case 'integer':
      return Number.isSafeInteger(value) ? (value as number) : undefined;
    case 'number':
      return typeof value === 'number' ? value : undefined;
    case 'decimal':
      return fromValue(value, type);
    case 'boolean':
      return typeof value === 'boolean' ? Number(value) : undefined;
    case 'date':
      return typeof value === 'string' ? parseScalar(value.slice(0, 10), type) : undefined;
    case 'datetime':
      return typeof value === 'string' && isTime(attribute)
        ? parseScalar(value.endsWith('Z') ? value : value.replace(/(T[\d:.]+)$/, '$1Z'), type)
        : undefined;
    case 'position':
      return typeof value === 'string' ? parseScalar(value, type) : positionIn(value);
    case 'structured':
      return JSON.stringify(value);
  }
}

/** The attribute that holds a changed value. Of the old one it keeps only whether a position was written as text. */
export function toAttribute(stored: Scalar, type: FieldType, was: Attribute): Attribute {
  if (was.type === 'geo:point') return { type: was.type, value: String(stored).replace(',', ', '), metadata: {} };
  return {
    type: TYPES[type],
    value: TYPES[type] === 'DateTime' ? new Date(stored).toISOString() : toValue(stored, type),
    metadata: {},
  };
}
