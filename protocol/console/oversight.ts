import { type Static, Type } from '@sinclair/typebox';
import { RULE_TABLE, type RuleTable } from '../messages/basic-policy.js';
import type { Countersignature } from '../messages/checkpoint.js';
import { choice, Count, Flag, nullable, Search, takes, Text, Texts, Time } from './route.js';

// What a gateway tells its regulator, in its own console or through its CA's. None of it is about one owner.

export const KINDS = [
  'token',
  'disclosure',
  'refusal',
  'consent',
  'consent-list',
  'delegation',
  'policy',
  'admin',
  'write',
  'emergency',
] as const;

export const Between = { from: Type.Optional(Time), to: Type.Optional(Time) };
export const LogSearch = {
  ...Between,
  kind: Type.Optional(choice(KINDS)),
  search: Search,
  before: Type.Optional(Count),
};

const Layer = nullable(Type.Object({ version: Count, tables: Type.Array(Type.Unsafe<RuleTable>(RULE_TABLE)) }));
export const Flow = Type.Object({ to: Text, dataId: Text, applications: Count, pages: Count, rows: Count });

export const OVERSIGHT = {
  /** The tables that were in force at a time. */
  tables: { input: takes({ at: Time }), output: Type.Object({ dataIds: Texts, national: Layer, local: Layer }) },
  flows: { input: takes(Between), output: Type.Array(Flow) },
  /** Entries, the newest first, with their proofs in the tree of size `provedAt`. */
  log: {
    input: takes({ ...LogSearch, provedAt: Count }),
    output: Type.Object({
      entries: Type.Array(Type.Object({ index: Count, text: Text, proof: nullable(Texts) })),
      next: nullable(Count),
    }),
  },
  /** The log's size and root, and the proof that it extends the tree of size `provedAt`. */
  head: {
    input: takes({ provedAt: Count }),
    output: Type.Object({ size: Count, root: Text, proof: Texts, onHold: Flag }),
  },
} as const;

export type Inquiry = keyof typeof OVERSIGHT;
export type Asked<Q extends Inquiry> = Static<(typeof OVERSIGHT)[Q]['input']>;
export type Told<Q extends Inquiry> = Static<(typeof OVERSIGHT)[Q]['output']>;

/** A gateway as its regulator sees it, near or far. */
export interface OverseenGateway {
  name: string;
  /** The CA's last word on its log. */
  countersigned(): Promise<(Countersignature & { signed: string }) | undefined>;
  ask<Q extends Inquiry>(inquiry: Q, input: Asked<Q>): Promise<Told<Q>>;
}
