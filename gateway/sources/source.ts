import type { Alternatives, Condition } from '../../protocol/conditions.js';
import type { Field, Scalar } from '../../protocol/model.js';
import type { Entity } from './ngsi/entity.js';

export interface SourceRow {
  /** Unique within one version of the source: the last key of every order. */
  key: Scalar;
  /** One for each of the source's fields. */
  values: (Scalar | null)[];
  /** The row's place in the order that was asked for, in the source's own terms. Absent, the ordering field's value is that. */
  place?: Scalar | null;
  /** From an NGSI source: the same row with its attributes' types and metadata. */
  entity?: Entity;
}

/** A place in an order: the ordering field's value, then the key. */
export interface Position {
  value: Scalar | null;
  key: Scalar;
}

export interface Order {
  /** Absent for the source's own order. Empty cells come last in either direction. */
  field?: string;
  descending: boolean;
}

/** `where`, `anyOf` and `owners` say which rows are not needed. They spare work; they are not what keeps a row in. */
export interface ReadRequest {
  where: Condition[];
  anyOf?: Alternatives[];
  owners?: string[];
  order: Order;
  after?: Position;
  limit: number;
}

/** A data ID's rows. A source only reads: it knows nothing of grants or consent. */
export interface Source {
  /** Of a loaded file. A live source has 0. */
  version: number;
  fields: Field[];
  /** The fields of which keys are made, and which the source's own order therefore tells of. */
  keyFields: readonly string[];
  /** Of an NGSI source: each field's attribute. */
  attributes?: readonly string[];
  /** Of a source whose keys rise as rows arrive: a key that no later row will be at or below. */
  head?(): Promise<number>;
  /** Of the same: the key and time of rows from before some time that arrived after `seen`, whoever they belong to. */
  late?(seen: number, before: number, limit: number): Promise<[key: number, time: number][]>;
  /** Whether it can read in this order. Every source can in its own, ascending. */
  sorts(order: Order): boolean;
  /** Fewer than `limit` rows means that there are no more. A source that cannot be sure of that throws. */
  read(request: ReadRequest): Promise<SourceRow[]>;
}
