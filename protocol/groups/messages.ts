import { frame } from '../frame.js';
import { closed, extensible, FLAG, listOf, Schema, TEXT, TIME } from '../input/schema.js';
import { SIZE } from '../messages/checkpoint.js';
import { DIGEST } from '../messages/fields.js';
import { SignedMessage } from '../messages/signed.js';
import { COUNTRY, IDENTIFIER } from '../names.js';
import { type Suite, SUITE_NAMES, type SuiteName } from '../suites.js';
import type { GroupPolicy } from './policy.js';

// Elements of the curve's groups are in base64url.

export interface FamePublicKey {
  H: string[];
  T: string[];
}

export interface FameKey {
  base: string[];
  root: string[];
  parts: Record<string, string[]>;
}

export interface Capsule {
  base: string[];
  rows: string[][];
}

/** Applications of one type in one country: as much as the tables, and an owner's consent, tell apart. */
export interface Audience {
  country: string;
  type: string;
}

/** What a gateway needs from its CA to encrypt. The epoch rises whenever a key that is out should no longer work. */
export interface GroupParameters {
  publicKey: FamePublicKey;
  epoch: number;
  /** Those that have a member. */
  audiences: Audience[];
}

const TEXTS = listOf(TEXT);

export const groupParametersSchema = new Schema<GroupParameters>(
  "CA's group parameters",
  extensible({
    publicKey: extensible({ H: TEXTS, T: TEXTS }),
    epoch: SIZE,
    audiences: listOf(extensible({ country: COUNTRY, type: IDENTIFIER })),
  }),
);

/** Asks the CA of `country` for the signer's key in an epoch, or in the current one. */
export const groupKeyRequest = new SignedMessage(
  'sekisho-group-key-request+jwt',
  new Schema<{ country: string; at: string; epoch?: number }>(
    'request for a group key',
    closed({ country: COUNTRY, at: TIME }, { epoch: SIZE }),
  ),
);

/** It travels encrypted to the member's own key. */
export interface MemberKey {
  epoch: number;
  attributes: string[];
  key: FameKey;
}

/** A key of the country's suite, for whoever meets `policy`. */
export interface Lock {
  at: string;
  epoch: number;
  /** Whole: what the admin wrote, and what the gateway has added. */
  policy: GroupPolicy;
  capsule: Capsule;
  suite: SuiteName;
}

const LOCK = {
  at: TIME,
  epoch: SIZE,
  policy: { type: ['string', 'object'] },
  capsule: extensible({ base: TEXTS, rows: listOf(TEXTS) }),
  suite: { enum: SUITE_NAMES },
};

export function keyOfLock(suite: Suite, secret: Uint8Array): Buffer {
  return suite.deriveKey(Buffer.from(secret), 'sekisho/1 group');
}

/** One page of a group's stream. `sequence` rises, and is about the time in milliseconds. */
export const groupMessage = new SignedMessage(
  'sekisho-group-message+jwt',
  new Schema<Lock & { stream: string; dataId: string; sequence: number; page: string }>(
    'group message',
    extensible({ ...LOCK, stream: IDENTIFIER, dataId: IDENTIFIER, sequence: SIZE, page: TEXT }),
  ),
);

export function messageContext(stream: string, sequence: number): Buffer {
  return frame('sekisho/1 group message', stream, String(sequence));
}

/** The messages for one audience after some sequence number. */
export interface GroupBatch {
  dataId: string;
  messages: string[];
  /** Where to go on from. */
  next: number;
  more: boolean;
  /** The last message that is no longer kept, or 0. */
  lostUpTo: number;
}

export const groupBatchSchema = new Schema<GroupBatch>(
  'batch of group messages',
  extensible({ dataId: IDENTIFIER, messages: TEXTS, next: SIZE, more: FLAG, lostUpTo: SIZE }),
);

export const fileHead = new SignedMessage(
  'sekisho-group-file+jwt',
  new Schema<Lock>("group file's head", extensible(LOCK)),
);

/** Every member knows a file's key, so only this shows that its contents are the gateway's. */
export const fileEnd = new SignedMessage(
  'sekisho-group-file-end+jwt',
  new Schema<{ digest: string }>("group file's end", extensible({ digest: DIGEST })),
);

/** The platform's question to a gateway. Without `after`, it asks only where the stream stands. */
export const groupQuestionSchema = new Schema<Audience & { stream: string; after?: number }>(
  'request for group messages',
  closed({ stream: IDENTIFIER, country: COUNTRY, type: IDENTIFIER }, { after: SIZE }),
);
