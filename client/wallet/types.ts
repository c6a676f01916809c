import type { QueryOptions } from '../results.js';

// What callers of the library see. These types mention nothing of Node's.

export interface Verifier {
  name: string;
  country?: string;
}

export interface ProofOptions {
  challenge: string;
  /** The names of the attributes to reveal. Without it, the wallet's rules choose them for `verifier`. */
  reveal?: readonly string[];
  verifier?: Verifier;
}

export interface ProvedQueryOptions
  extends Pick<QueryOptions, 'where' | 'fields' | 'order' | 'descending' | 'limit'>, Pick<ProofOptions, 'reveal'> {
  /** Where the gateway is. */
  url: string;
  /** The anchors of its country, in PEM, where that is not the issuer's. */
  trust?: string;
}
