import { closed, listOf, Schema, TIME } from '../input/schema.js';
import { COUNTRY, PARTY_NAME } from '../names.js';
import { RANDOM_ID } from './fields.js';
import { SignedMessage } from './signed.js';

export const CACHE_REPORT_LIMITS = {
  /** So many fit into one request. */
  lines: 200,
  /** Of one line. */
  hits: 10_000_000,
  /** A line that is older is neither sent nor taken. */
  ageMs: 30 * 86_400_000,
} as const;

/**
 * How often one replica of the platform has served one page within one quarter of an hour. It is a running total, of which a
 * gateway counts only what it has not seen under that `id`, so a line may be sent any number of times and in any order.
 */
export interface HitCount {
  id: string;
  /** The `reference` of the page's terms. */
  page: string;
  hits: number;
  /** When the last of them was served. */
  at: string;
}

export interface CacheReport {
  gateway: string;
  country: string;
  lines: HitCount[];
}

/** The platform signs it with the key of the connection's certificate, which it therefore does not carry. */
export const cacheReport = new SignedMessage<CacheReport>(
  'sekisho-cache-report+jwt',
  new Schema(
    'cache report',
    closed({
      gateway: PARTY_NAME,
      country: COUNTRY,
      lines: listOf(
        closed({
          id: RANDOM_ID,
          page: RANDOM_ID,
          hits: { type: 'integer', minimum: 1, maximum: CACHE_REPORT_LIMITS.hits },
          at: TIME,
        }),
        CACHE_REPORT_LIMITS.lines,
      ),
    }),
  ),
);
