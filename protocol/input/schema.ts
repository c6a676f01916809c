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

/** A JSON Schema that carries the type of the values that it accepts. `~static` exists only for the compiler. */
export interface Typed<T> extends SchemaObject {
  readonly '~static': T;
}

interface Primitives {
  string: string;
  integer: number;
  number: number;
  boolean: boolean;
  null: null;
}

/** The type of the values that a schema accepts. A literal schema needs `as const`, or else this is `unknown`. */
export type Static<S> = S extends { '~static': infer T }
  ? T
  : S extends { enum: readonly (infer Value)[] }
    ? Value
    : S extends { type: infer Name extends keyof Primitives }
      ? Primitives[Name]
      : unknown;

type Members = Record<string, object>;
type NoMembers = Record<never, never>;
type Optional<S> = S & { readonly '~optional': true };
type OptionalNames<M> = { [Name in keyof M]: M[Name] extends Optional<unknown> ? Name : never }[keyof M];
type Flat<T> = { [Name in keyof T]: T[Name] } & {};
type ObjectOf<M> = Flat<
  { -readonly [Name in Exclude<keyof M, OptionalNames<M>>]: Static<M[Name]> } & {
    -readonly [Name in OptionalNames<M>]?: Static<M[Name]>;
  }
>;
type AllOptional<M> = { [Name in keyof M]: Optional<M[Name]> };

export interface ObjectSchema<M = Record<string, SchemaObject>, T = unknown> extends Typed<T> {
  /** Spread these into another object's members to extend this one. */
  properties: M;
  required: string[];
}
type Built<M> = ObjectSchema<M, ObjectOf<M>>;

const OPTIONAL = Symbol('optional');

/** States the type of a schema from which it cannot be inferred. The compiler takes it on trust. */
export function typed<T>(schema: object): Typed<T> {
  return schema as Typed<T>;
}

/** Marks a member that may be left out, where it has to keep its place among required ones. */
export function optional<const S extends object>(schema: S): Optional<S> {
  return { ...schema, [OPTIONAL]: true } as S as Optional<S>;
}

/** An object with these members and no others. Those of the second argument may be left out. */
export function closed<const M extends Members, const O extends Members = NoMembers>(
  members: M,
  optionalMembers?: O,
): Built<M & AllOptional<NoInfer<O>>> {
  return { ...extensible(members, optionalMembers), additionalProperties: false };
}

/** An object to which a later version may add members: for answers, which older readers must still accept. */
export function extensible<const M extends Members, const O extends Members = NoMembers>(
  members: M,
  optionalMembers?: O,
): Built<M & AllOptional<NoInfer<O>>> {
  const marked = Object.entries(optionalMembers ?? {}).map(([name, schema]) => [name, optional(schema)] as const);
  const schema: SchemaObject = {
    type: 'object',
    required: Object.entries(members).flatMap(([name, member]) => (OPTIONAL in member ? [] : [name])),
    properties: { ...members, ...Object.fromEntries(marked) },
  };
  return schema as Built<M & AllOptional<NoInfer<O>>>;
}

export function listOf<const S extends object>(items: S, maxItems?: number): Typed<Static<S>[]> {
  return typed({ type: 'array', items, ...(maxItems !== undefined && { maxItems }) });
}

export function mapOf<const S extends object>(propertyNames: object, values: S): Typed<Record<string, Static<S>>> {
  return typed({ type: 'object', propertyNames, additionalProperties: values });
}

export function nullable<const S extends object>(schema: S): Typed<Static<S> | null> {
  return typed({ anyOf: [schema, { type: 'null' }] });
}

export function choice<const T extends string>(values: readonly T[]): Typed<T> {
  return typed({ type: 'string', enum: values });
}

/** Adds the description that an OpenAPI document shows. */
export function described<const S extends object>(schema: S, description: string): S {
  return { ...schema, description };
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
