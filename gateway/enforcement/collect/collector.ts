import type { Decision } from '../steps/decide.js';
import type { MaskedRow } from '../steps/mask.js';
import type { Plan } from '../steps/plan.js';
import type { Owners } from './owners.js';

/** One data ID of a request, as a collector sees it. */
export interface Read {
  decision: Decision;
  plan: Plan;
}

/** Turns masked rows into one kind of answer. It is given only rows and values that may leave, and must not answer from the source itself. */
export interface Collector<Answer> {
  /** What policy must allow. */
  action: 'read' | 'aggregate';
  /** Called anew for each attempt, with the data IDs that the caller may have. */
  start(reads: Read[]): Collection<Answer> | Promise<Collection<Answer>>;
}

export interface Collection<Answer> {
  /** What to read of each data ID, where that is less than was planned. Those beyond the end of the list are not read. */
  plans?: Plan[];
  /** Takes a batch of the read with this index. Returns whether it wants more. */
  add(rows: MaskedRow[], index: number): boolean;
  /** Takes the rows that the caller asks about by name, whether or not they match. */
  addNamed?(rows: MaskedRow[], index: number): void;
  /** There must be one disclosure for each read. */
  finish(): { answer: Answer; disclosures: Disclosure[] };
}

/** What an answer gives away of one data ID. The last check of consent, the quotas and the audit log all go by it. */
export interface Disclosure {
  /** Everyone on whom the answer rests, whether by a row, a count or a statistic. */
  owners: Owners;
  /** The rows that leave. */
  rows: MaskedRow[];
  /** The fields that leave, as indexes into the source's. */
  fields: number[];
  /** How many rows there are in all, where the caller is told that. */
  counted?: number;
  /** Whether `owners` has some who were asked about by name, and of whom the answer may tell only that they do not match. */
  named?: true;
  /** Where only statistics leave. */
  aggregate?: { field: string; by: string[]; groups: number; rows: number };
}
