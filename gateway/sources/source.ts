import type { Context } from '../../policies/decision.js';
import type { Treatment, View } from '../../policies/rules/view.js';
import type { Alternatives, Condition } from '../../protocol/conditions.js';
import type { SekishoError } from '../../protocol/errors.js';
import type { Field, Fields, Scalar } from '../../protocol/model.js';
import type { Entity } from '../../protocol/ngsi.js';
import type { Where } from '../../runtime/database/expressions.js';
import type { HasDatabase } from '../database/context.js';
import type { HasKeys } from '../secrets/keys.js';

export interface SourceRow {
  /** Unique within one version of the source: the last key of every order. */
  key: Scalar;
  /** One for each of the source's fields. */
  values: (Scalar | null)[];
  /** The row's place in the order that was asked for, in the source's own terms. Absent, the ordering field's value is that. */
  place?: Scalar | null;
  /** The owner's id as the source spells it, where that is not what `values` has. Release 1 erased owners by their spelling. */
  ownerAsWritten?: string;
  /** From an NGSI source: the same row with its attributes' types and metadata. */
  entity?: Entity;
  /** The indexes of the fields that are empty here because the source's value is not of their type. */
  unreadable?: number[];
}

export interface Batch {
  rows: SourceRow[];
  /** Where the source has stopped early, as it does for wide rows: more may follow this position, however few the rows are. */
  resumeAfter?: Position;
}

/** How current a copy of the holder's data is. */
export interface Freshness {
  /** When it was loaded. */
  asOf: number;
  /** Whether the holder's data has changed since, and could not be loaded. */
  stale: boolean;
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

export interface OwnersViewRequest {
  caller: { name: string; country: string; type: string; context: Context };
  /** The owner who has proved to be present, if any. */
  visitor?: string;
  isDelegated: boolean;
}

/** A data ID's rows. A source only reads: it knows nothing of grants or consent. */
export interface Source {
  /** Differs between two states of a source whose keys cannot be compared, such as two loads of a file. */
  version: number;
  /** The earliest version from which this one differs only by rows with higher keys. A position in those holds here too. */
  appendedSince?: number;
  fields: Field[];
  /** Absent where rows are read as they are now. The epoch of the data ID is renewed whenever this changes. */
  freshness?: Freshness;
  /** Whether every row that it gives meets `where` and `owners` exactly. Otherwise each is checked again. */
  filtersExactly?: boolean;
  /** Whether reading in the order of owners is as quick as in its own. */
  indexesOwners?: boolean;
  /** The fields of which keys are made, and which the source's own order therefore tells of. */
  keyFields: readonly string[];
  /** Of a source whose rows have an `entity`: that entity, as far as a caller may see it. `values` have been masked already. */
  maskEntity?(entity: Entity, values: (Scalar | null)[], treatments: Treatment[]): Entity;
  /**
   * Of a source whose owners choose for themselves which fields each caller gets: a view narrowed to their choice, or the reason
   * to refuse. Such a choice may change with any epoch, and the source's pseudonyms differ from those of all other data.
   */
  ownersView?(view: View, request: OwnersViewRequest): Promise<View | { refusal: string }>;
  /** Of a source whose keys rise as rows arrive: a key that no later row will be at or below. */
  head?(): Promise<number>;
  /** Of the same: the key and time of rows from before some time that arrived after `seen`, whoever they belong to. */
  late?(seen: number, before: number, limit: number): Promise<[key: number, time: number][]>;
  /** Whether it can read in this order. Every source can in its own, ascending. */
  sorts(order: Order): boolean;
  /** Fewer than `limit` rows and no `resumeAfter` mean that there are no more. A source that cannot be sure of that throws. */
  read(request: ReadRequest): Promise<Batch>;
}

/** A source that is read where it lies, at each request. */
export interface LiveSource extends Source {
  /** For the admin: what it reads, such as a table's name. Left out, the data ID says that. */
  label?: string;
  close(): Promise<void>;
}

/** What every kind of live source is given. */
export interface SourceContext extends HasDatabase, HasKeys {
  /** Where relative paths start. */
  home: string;
  dataId: string;
  fields: Field[];
  /** The error for the caller. `cause` is for the admin; like all that is logged, it must hold no value of a row. */
  fault(cause: string): SekishoError;
  /** Tells the admin that a field had a value of another type, which counts as empty. */
  misfit(field: string): void;
}

/** The owner list, by which queries may choose owners. */
export interface OwnerList {
  /** Adds to a statement that the owner in this column meets some conditions. */
  narrow(where: Where, ownerColumn: string, conditions: Condition[]): void;
}

/** A gateway's sources. A live one connects when it is first read. */
export interface Sources {
  /** Undefined for a data ID that is loaded from a file. */
  live(dataId: string): LiveSource | undefined;
  allLive(): [dataId: string, source: LiveSource][];
  /** The current source of a data ID, or an earlier version for as long as it is kept. Undefined where there is none yet. */
  open(dataId: string, version?: number): Promise<Source | undefined>;
  /** The fields of the owner list that queries may name. */
  ownerAttributes: Fields;
  openOwnerList(): Promise<OwnerList | undefined>;
  close(): Promise<void>;
}

export interface HasSources {
  sources: Sources;
}
