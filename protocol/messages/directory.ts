import { extensible, listOf, mapOf, Schema, TEXT } from '../input/schema.js';
import { COUNTRY, IDENTIFIER, PARTY_NAME } from '../names.js';
import { type SignedSuccession, SUCCESSION_SCHEMA } from './standing.js';

export interface DirectoryEntry {
  name: string;
  country: string;
  dataIds: string[];
}

/** The platform's list of what the caller's certificate allows. */
export interface Directory {
  /** The caller's IP address as the platform sees it. */
  address: string;
  gateways: DirectoryEntry[];
  /** The last change of key of each CA that has had one. */
  successions?: SignedSuccession[];
}

export const directorySchema = new Schema<Directory>(
  'directory',
  extensible(
    {
      address: TEXT,
      gateways: listOf(extensible({ name: PARTY_NAME, country: COUNTRY, dataIds: listOf(IDENTIFIER) })),
    },
    { successions: listOf(SUCCESSION_SCHEMA) },
  ),
);

/** A gateway's feed of invalidations: its data IDs, each with an epoch that changes when its cached pages must go. */
export interface Feed {
  name: string;
  country: string;
  epochs: Record<string, string>;
  /** Names this state of the feed. Asking with `?after=<tag>` waits a moment for the next. */
  tag: string;
}

export const feedSchema = new Schema<Feed>(
  'feed',
  extensible({ name: PARTY_NAME, country: COUNTRY, epochs: mapOf(IDENTIFIER, TEXT), tag: TEXT }),
);
