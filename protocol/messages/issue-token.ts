import { closed, extensible, FLAG, listOf, mapOf, Schema, TEXT, TIME } from '../input/schema.js';
import { LIMITS } from '../limits.js';
import { COUNTRY, IDENTIFIER, PARTY_NAME } from '../names.js';
import { SUITE_NAMES, type SuiteName } from '../suites.js';
import { type Addressed, ADDRESSED, DIGEST, KEY, RANDOM_ID } from './fields.js';
import { CACHE_TERMS_SCHEMA, type CacheTerms } from './get-data.js';
import { type Refusal, REFUSAL_DETAILS } from './refusal.js';
import { SignedMessage } from './signed.js';

export interface TokenRequest extends Addressed {
  dataIds: string[];
  /** Asks for a token under this holder's delegation, and no other. */
  via?: { application: string; country?: string };
}

export const tokenRequest = new SignedMessage(
  'sekisho-token-request+jwt',
  new Schema<TokenRequest>(
    'token request',
    closed(
      {
        ...ADDRESSED,
        dataIds: { ...listOf(IDENTIFIER, LIMITS.dataIds), minItems: 1, uniqueItems: true },
      },
      { via: closed({ application: PARTY_NAME }, { country: COUNTRY }) },
    ),
  ),
);

/** What a gateway granted, without any secret. */
export interface GrantSummary {
  grant: string;
  /** The fingerprint of the application's certificate. */
  application: string;
  /** The nonce of the request that this answers. */
  nonce: string;
  issuedAt: string;
  suite: SuiteName;
  data: Record<string, { expiresAt: string; privacy: boolean; aggregatesOnly?: true; delegatedBy?: string }>;
}

export interface Token extends GrantSummary {
  secret: string;
  cacheKeys: Record<string, string>;
  /** Why each of the other data IDs that were asked for was refused. */
  refused: Record<string, Refusal>;
}

const SUMMARY_MEMBERS = {
  grant: RANDOM_ID,
  application: DIGEST,
  nonce: RANDOM_ID,
  issuedAt: TIME,
  suite: { enum: SUITE_NAMES },
  data: mapOf(IDENTIFIER, extensible({ expiresAt: TIME, privacy: FLAG })),
};

export const grantSummary = new SignedMessage(
  'sekisho-summary+jwt',
  new Schema<GrantSummary>('grant summary', extensible(SUMMARY_MEMBERS)),
);

export const signedToken = new SignedMessage(
  'sekisho-token+jwt',
  new Schema<Token>(
    'token',
    extensible({
      ...SUMMARY_MEMBERS,
      secret: KEY,
      cacheKeys: mapOf(IDENTIFIER, KEY),
      refused: mapOf(IDENTIFIER, extensible({ code: TEXT, detail: TEXT }, REFUSAL_DETAILS)),
    }),
  ),
);

/** The first page of a data ID's default query, sealed for the cache. */
export interface FilledPage {
  dataId: string;
  terms: CacheTerms;
  /** base64url. */
  page: string;
}

export interface TokenAnswer {
  /** A signed `Token`, encrypted to the application's key. */
  token: string;
  summary: string;
  /** For the platform, which keeps them and passes on the rest. */
  pages?: FilledPage[];
}

export const tokenAnswerSchema = new Schema<TokenAnswer>(
  'token answer',
  extensible(
    { token: TEXT, summary: TEXT },
    { pages: listOf(extensible({ dataId: IDENTIFIER, terms: CACHE_TERMS_SCHEMA, page: TEXT }), LIMITS.dataIds) },
  ),
);
