import {
  type TNull,
  type TObject,
  type TProperties,
  type TSchema,
  type TUnion,
  type TUnsafe,
  Type,
} from '@sinclair/typebox';
import { TIME } from '../input/schema.js';
import type { ConsoleRole, ConsoleUser, Scope } from './access.js';

/** One route of a console. Its schemas validate it, type its handler and its pages, and make its OpenAPI entry. */
export interface Route {
  summary: string;
  /** Without any, it is open to anyone. */
  roles: readonly ConsoleRole[];
  /** What an API token needs. Without one, no token reaches it. */
  scope?: Scope;
  /** The query of a GET, or the JSON body of a POST. */
  input: TObject;
  /** A JSON answer's schema, or a download's media type. */
  output: TSchema | string;
  /** Its body may hold a file. */
  upload?: true;
}

export interface Download {
  name: string;
  body: Uint8Array | string | AsyncIterable<string>;
}

export type InputOf<R extends Route> = R['input']['static'];
export type OutputOf<R extends Route> = R['output'] extends { static: infer Value } ? Value : Download;
export type Handlers<Routes extends Record<string, Route>> = {
  [Name in keyof Routes]: (input: InputOf<Routes[Name]>, caller: ConsoleUser) => Promise<OutputOf<Routes[Name]>>;
};

export const UPLOAD_BYTES = 8 * 2 ** 20;
export const PAGE_ROWS = 50;

export function takes<P extends TProperties>(properties: P): TObject<P> {
  return Type.Object(properties, { additionalProperties: false });
}

export function nullable<T extends TSchema>(schema: T): TUnion<[T, TNull]> {
  return Type.Union([schema, Type.Null()]);
}

export function choice<const T extends string>(values: readonly T[]): TUnsafe<T> {
  return Type.Unsafe<T>({ type: 'string', enum: values });
}

export const Text = Type.String();
export const Texts = Type.Array(Text);
export const Words = Type.String({ minLength: 1, maxLength: 500 });
export const Count = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER });
export const Flag = Type.Boolean();
export const Time = Type.Unsafe<string>(TIME);
export const Nothing = takes({});
export const Search = Type.Optional(Type.String({ maxLength: 200, description: 'Text to look for.' }));
export const Offset = Type.Optional(Type.Integer({ minimum: 0, maximum: 1e9, description: "The last page's `next`." }));

export const UploadedFile = {
  name: Type.String({ minLength: 1, maxLength: 255 }),
  contents: Type.String({ description: 'The file in base64, up to 8 MiB.' }),
};

export const Fault = Type.Object({
  row: Type.Optional(Count),
  column: Type.Optional(Count),
  found: Type.Optional(Text),
  message: Text,
});

/** One page of a list that is small enough to hold. */
export function listPage<T>(all: readonly T[], offset = 0): { items: T[]; next: number | null } {
  return {
    items: all.slice(offset, offset + PAGE_ROWS),
    next: all.length > offset + PAGE_ROWS ? offset + PAGE_ROWS : null,
  };
}
