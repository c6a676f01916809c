import {
  closed,
  described,
  extensible,
  listOf,
  type ObjectSchema,
  optional,
  type Static,
  TEXT,
  type Typed,
} from '../input/schema.js';
import type { ConsoleRole, ConsoleUser, Scope } from './access.js';

/** One route of a console. Its schemas validate it, type its handler and its pages, and make its OpenAPI entry. */
export interface Route {
  summary: string;
  /** Without any, it is open to anyone. */
  roles: readonly ConsoleRole[];
  /** What an API token needs. Without one, no token reaches it. */
  scope?: Scope;
  /** The query of a GET, or the JSON body of a POST. */
  input: ObjectSchema;
  /** A JSON answer's schema, or a download's media type. */
  output: Typed<unknown> | string;
  /** Its body may hold a file. */
  upload?: true;
}

export interface Download {
  name: string;
  body: Uint8Array | string | AsyncIterable<string>;
}

export type InputOf<R extends Route> = Static<R['input']>;
export type OutputOf<R extends Route> = R['output'] extends Typed<infer Value> ? Value : Download;
export type Handlers<Routes extends Record<string, Route>> = {
  [Name in keyof Routes]: (input: InputOf<Routes[Name]>, caller: ConsoleUser) => Promise<OutputOf<Routes[Name]>>;
};

export const UPLOAD_BYTES = 8 * 2 ** 20;
export const PAGE_ROWS = 50;

export const TEXTS = listOf(TEXT);
export const WORDS = { type: 'string', minLength: 1, maxLength: 500 } as const;
export const COUNT = { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER } as const;
export const NOTHING = closed({});
export const SEARCH = optional({ type: 'string', maxLength: 200, description: 'Text to look for.' });
export const REASON = optional({ type: 'string', maxLength: 500, description: "At a CA: why, for the CA's log." });
export const OFFSET = optional({ type: 'integer', minimum: 0, maximum: 1e9, description: "The last page's `next`." });

export const UploadedFile = {
  name: { type: 'string', minLength: 1, maxLength: 255 } as const,
  contents: described(TEXT, 'The file in base64, up to 8 MiB.'),
};

export const Fault = extensible({
  row: optional(COUNT),
  column: optional(COUNT),
  found: optional(TEXT),
  message: TEXT,
});

/** One page of a list that is small enough to hold. */
export function listPage<T>(all: readonly T[], offset = 0): { items: T[]; next: number | null } {
  return {
    items: all.slice(offset, offset + PAGE_ROWS),
    next: all.length > offset + PAGE_ROWS ? offset + PAGE_ROWS : null,
  };
}
