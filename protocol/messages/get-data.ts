import type { IncomingHttpHeaders } from 'node:http';
import { frame } from '../frame.js';
import { ADDRESS_RANGE, closed, extensible, FLAG, listOf, mapOf, Schema, TEXT, TIME } from '../input/schema.js';
import { LIMITS } from '../limits.js';
import { type Field, FIELD_TYPES, type Value } from '../model.js';
import { IDENTIFIER } from '../names.js';
import { digest } from '../suites.js';
import type { Unreadable } from '../unreadable.js';
import { RANDOM_ID } from './fields.js';

export const HEADERS = {
  /** Of the request's body. */
  mac: 'sekisho-mac',
  /** `CacheTerms` as JSON: the page is sealed with the cache key. */
  cache: 'sekisho-cache',
  /** Ties such a page to the request. A page from the cache has none. */
  binding: 'sekisho-binding',
} as const;

export interface Query {
  where: string[];
  /** Empty for all. */
  fields: string[];
  order?: string;
  descending: boolean;
  pageSize: number;
  cursor?: string;
}

/** Which rows are wanted. */
export interface Selection {
  dataId: string;
  ownerAttributes: string[];
  query: Query;
  /** Asks for one owner's rows although that owner has not decided. */
  emergency?: { owner: string; reason: string };
  /** Asks for the moments of a field in each group, in place of rows. */
  aggregate?: { field: string; by: string[] };
  /** Asks for what is new since `cursor`, or else since a time, or else from now on. */
  follow?: { window?: string; since?: string; cursor?: string };
}

export interface DataRequest extends Selection {
  grant: string;
  applicationType: string;
  applicationIp: string;
  timestamp: string;
  nonce: string;
  /** False where the answer must neither come from the cache nor go into it. */
  cache: boolean;
  /** A `CounterRequest`, sealed, in place of a query. */
  counter?: string;
}

const CONDITIONS = {
  ...listOf({ type: 'string', maxLength: LIMITS.conditionLength }, LIMITS.conditions),
  default: [],
};

const SELECTION_OPTIONS = {
  ownerAttributes: CONDITIONS,
  follow: closed({}, { window: { ...TEXT, maxLength: 40 }, since: TIME, cursor: { ...TEXT, minLength: 1 } }),
  aggregate: closed(
    { field: IDENTIFIER },
    { by: { ...listOf({ ...TEXT, maxLength: 80 }, LIMITS.groupKeys), uniqueItems: true, default: [] } },
  ),
  emergency: closed({
    owner: { type: 'string', minLength: 1, maxLength: 256 },
    reason: {
      type: 'string',
      maxLength: 500,
      pattern: '^\\P{Cc}{10,}$',
      description: 'one line of at least 10 characters',
    },
  }),
  query: {
    ...closed(
      {},
      {
        where: CONDITIONS,
        fields: { ...listOf(IDENTIFIER, LIMITS.fields), uniqueItems: true, default: [] },
        order: IDENTIFIER,
        descending: { ...FLAG, default: false },
        pageSize: { type: 'integer', minimum: 1, maximum: LIMITS.pageRows, default: LIMITS.defaultPageRows },
        cursor: { type: 'string', minLength: 1 },
      },
    ),
    default: {},
  },
};

export const selectionSchema = new Schema<Selection>('query', closed({ dataId: IDENTIFIER }, SELECTION_OPTIONS));

export const dataRequestSchema = new Schema<DataRequest>(
  'Get Data request',
  closed(
    {
      grant: RANDOM_ID,
      applicationType: IDENTIFIER,
      applicationIp: ADDRESS_RANGE,
      dataId: IDENTIFIER,
      timestamp: TIME,
      nonce: RANDOM_ID,
    },
    { ...SELECTION_OPTIONS, cache: { ...FLAG, default: true }, counter: TEXT },
  ),
);

/** The first page of all rows: what is sent to the cache with a token. */
export function defaultSelection(dataId: string): Selection {
  return selectionSchema.check({ dataId });
}

/** Names one page of one query, whichever token and nonce ask for it. */
export function queryDigest({ dataId, ownerAttributes, query }: Selection): string {
  const counted = (list: string[]): string[] => [String(list.length), ...list];
  return digest(
    frame(
      dataId,
      ...counted(ownerAttributes),
      ...counted(query.where),
      ...counted(query.fields),
      query.order ?? '',
      query.descending ? 'descending' : 'ascending',
      String(query.pageSize),
      query.cursor ?? '',
    ),
  );
}

export interface Page {
  fields: Field[];
  /** One value for each of `fields`. */
  rows: Value[][];
  /** Null on the last page. */
  next: string | null;
  /** Of an aggregate: whether groups with too few owners were left out. */
  withheld?: boolean;
  /** Of a subscription, whose `next` is never null: whether more is waiting already. */
  more?: boolean;
  /** When the source was read, or its file loaded. */
  asOf?: string;
  /** Present where the source's file has changed since, and could not be loaded. */
  stale?: true;
  /** Of this page's rows, or of those behind its statistics. */
  unreadable?: Unreadable;
}

export const pageSchema = new Schema<Page>(
  'page',
  extensible(
    {
      fields: listOf(extensible({ name: IDENTIFIER, type: { enum: FIELD_TYPES } })),
      rows: listOf({ type: 'array' }),
      next: { type: ['string', 'null'] },
    },
    { asOf: TIME, stale: { const: true }, unreadable: mapOf(IDENTIFIER, { type: 'integer', minimum: 1 }) },
  ),
);

/** On what terms the platform may keep a page. */
export interface CacheTerms {
  until: string;
  /** The page is current for as long as the gateway's feed gives this epoch for its data ID. */
  epoch: string;
  privacy: boolean;
  /** When the grant that asked ends, as the tables stand in this epoch. */
  grantUntil: string;
  /** Names the page in the platform's reports of hits. Only the gateway can read it. Release 1 gives none. */
  reference?: string;
}

export const CACHE_TERMS_SCHEMA = extensible(
  { until: TIME, epoch: TEXT, privacy: FLAG, grantUntil: TIME },
  { reference: RANDOM_ID },
);
const cacheTermsSchema = new Schema<CacheTerms>('Sekisho-Cache header', CACHE_TERMS_SCHEMA);

/** A Get Data answer as it travels. */
export interface SealedAnswer {
  page: Buffer;
  terms?: CacheTerms;
  binding?: string;
}

export function answerHeaders({ terms, binding }: SealedAnswer): Record<string, string> {
  return {
    'content-type': 'application/octet-stream',
    ...(terms && { [HEADERS.cache]: JSON.stringify(terms) }),
    ...(binding !== undefined && { [HEADERS.binding]: binding }),
  };
}

export function readAnswer({ headers, body }: { headers: IncomingHttpHeaders; body: Buffer }): SealedAnswer {
  const terms = headers[HEADERS.cache];
  return {
    page: body,
    terms: terms === undefined ? undefined : cacheTermsSchema.parse(Buffer.from(String(terms)), 'answer-altered'),
    binding: headers[HEADERS.binding]?.toString(),
  };
}

/** The digest under which a page is cached says nothing of these, and an emergency must reach the gateway's log. */
export function isPlainQuery({ emergency, aggregate, follow, counter }: Selection & { counter?: unknown }): boolean {
  return (emergency ?? aggregate ?? follow ?? counter) === undefined;
}
