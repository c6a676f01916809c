import { Ajv, type ErrorObject, type SchemaObject, type ValidateFunction } from 'ajv';
import { isAddressRange } from '../addresses.js';
import { type ErrorCode, quote, SekishoError } from '../errors.js';
import { parseTime } from '../time.js';
import { suggest } from './suggest.js';

const ajv = new Ajv({
  allErrors: true,
  useDefaults: true,
  verbose: true,
  allowUnionTypes: true,
  ownProperties: true,
  // The schemas are constants. Checking them against the meta-schema, or tidying their code, would slow every command's start.
  validateSchema: false,
  meta: false,
  code: { optimize: false },
  formats: { time: (text) => parseTime(text) !== undefined, 'address-range': isAddressRange },
});

export interface Violation {
  path: string[];
  /** Whether the last name of the path is at fault, rather than its value. */
  ofKey: boolean;
  message: string;
}

/** A JSON Schema with the type that it vouches for. It is compiled once, when first used. */
export class Schema<T> {
  #validate: ValidateFunction<T> | undefined;

  constructor(
    readonly label: string,
    readonly json: SchemaObject,
  ) {}

  /** Also fills in defaults. */
  violations(value: unknown): Violation[] {
    this.#validate ??= ajv.compile<T>(this.json);
    if (this.#validate(value)) return [];
    return (this.#validate.errors ?? [])
      .filter(({ keyword }) => keyword !== 'propertyNames' && keyword !== 'if')
      .map(toViolation);
  }

  check(value: unknown, code: ErrorCode = 'message-malformed'): T {
    const violations = this.violations(value);
    if (violations.length === 0) return value as T;
    throw new SekishoError(code, `The ${this.label} is malformed: ${violations.slice(0, 5).map(describe).join(' ')}`);
  }

  parse(bytes: Buffer, code: ErrorCode = 'message-malformed'): T {
    let value: unknown;
    try {
      value = JSON.parse(bytes.toString());
    } catch {
      throw new SekishoError(code, `The ${this.label} is not JSON.`);
    }
    return this.check(value, code);
  }
}

export function describe({ path, message }: Violation): string {
  return `${path.length > 0 ? quote(path.join('.')) : 'It'} ${message}`;
}

/** An object with these members and no others. */
export function closed(required: Record<string, object>, optional: Record<string, object> = {}): SchemaObject {
  return { ...extensible(required, optional), additionalProperties: false };
}

/** An object to which a later version may add members: for answers, which older readers must still accept. */
export function extensible(required: Record<string, object>, optional: Record<string, object> = {}): SchemaObject {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

export function listOf(items: object, maxItems?: number): SchemaObject {
  return { type: 'array', items, ...(maxItems !== undefined && { maxItems }) };
}

export function mapOf(propertyNames: object, values: object): SchemaObject {
  return { type: 'object', propertyNames, additionalProperties: values };
}

export const TEXT = { type: 'string' } as const;
export const FLAG = { type: 'boolean' } as const;
export const TIME = { type: 'string', format: 'time', description: 'a time such as 2027-01-31T09:30:00Z' } as const;
export const ADDRESS_RANGE = {
  type: 'string',
  format: 'address-range',
  description: 'an IP address or a range such as 192.0.2.0/24',
} as const;

const TYPE_NAMES: Record<string, string> = {
  object: 'a set of names with values',
  array: 'a list',
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  null: 'empty',
};

function toViolation(error: ErrorObject): Violation {
  const path = error.instancePath
    .split('/')
    .slice(1)
    .map((name) => name.replaceAll('~1', '/').replaceAll('~0', '~'));
  const params = error.params as Record<string, unknown>;
  const schema = error.parentSchema as { description?: string; properties?: object };
  if (error.keyword === 'additionalProperties') {
    const name = String(params['additionalProperty']);
    const message = `is not a known name. ${suggest(name, Object.keys(schema.properties ?? {}))}`;
    return { path: [...path, name], ofKey: true, message };
  }
  const message = (): string => {
    if (error.keyword === 'required') return `lacks "${String(params['missingProperty'])}".`;
    if (error.keyword === 'enum') return `must be one of: ${(params['allowedValues'] as string[]).join(', ')}.`;
    if (error.keyword === 'pattern' || error.keyword === 'format') return `must be ${schema.description}.`;
    if (error.keyword !== 'type') return `${error.message}.`;
    return `must be ${[params['type'] as string]
      .flat()
      .map((type) => TYPE_NAMES[type])
      .join(' or ')}.`;
  };
  const key = error.propertyName;
  return { path: key === undefined ? path : [...path, key], ofKey: key !== undefined, message: message() };
}
