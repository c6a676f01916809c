import type { Condition } from '../../protocol/conditions.js';
import type { Field, Scalar } from '../../protocol/model.js';

export interface SourceRow {
  /** Unique within one version of the source: the last key of every order. */
  key: number;
  /** One for each of the source's fields. */
  values: (Scalar | null)[];
}

/** A place in an order: the ordering field's value, then the key. */
export interface Position {
  value: Scalar | null;
  key: number;
}

export interface Order {
  /** Absent for the source's own order. Empty cells come last in either direction. */
  field?: string;
  descending: boolean;
}

export interface ReadRequest {
  where: Condition[];
  /** Where given, rows of other owners are not needed. It spares work; it is not what keeps them in. */
  owners?: string[];
  order: Order;
  after?: Position;
  limit: number;
}

/** One unchanging version of a data ID's rows. A source only reads: it knows nothing of grants or consent. */
export interface Source {
  version: number;
  fields: Field[];
  /** Fewer than `limit` rows means that there are no more. */
  read(request: ReadRequest): Promise<SourceRow[]>;
}
