import { canonicalOwnerId } from '../../../formats/cells/owner-id.js';
import { conditionOnField } from '../../../policies/rules/view.js';
import { type Alternatives, type Condition, meets, parseCondition } from '../../../protocol/conditions.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { type Field, OWNER_FIELD } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import {
  ConsentingOwners,
  type ConsentQuestion,
  type KnownConsent,
  newKnownConsent,
} from '../../consent/consenting-owners.js';
import { erasedAmong, hasErased } from '../../consent/erased.js';
import type { HasDatabase } from '../../database/context.js';
import type { Pseudonyms } from '../../secrets/pseudonyms.js';
import type { Source, SourceRow } from '../../sources/source.js';
import type { HasMemo } from './authenticate.js';
import type { EnforcementContext } from './context.js';
import type { Decision } from './decide.js';

/** What decides which rows of one data ID may leave. It holds for one decision. */
export interface CompiledFilter {
  /** Whether the rules allow a row. Absent where they allow all. */
  byRules?: (row: SourceRow) => boolean;
  ownerAt: number;
  /** Present for privacy data. */
  consent?: { question: ConsentQuestion; known?: KnownConsent };
  /** Present where any owner has been erased. */
  erasure?: Pseudonyms;
}

type Context = Pick<EnforcementContext, 'db' | 'config' | 'pseudonyms' | 'sources'> & HasMemo;

/**
 * This is where consent is checked. It keeps the rows that the rules allow; of privacy data, only those of owners whose Yes
 * holds and whose attributes fit; and of any data, none of an erased owner. It trusts no source to have done any of that.
 */
export class RowFilter {
  /** For privacy data: the only owners whose rows may leave. */
  readonly consenting: ConsentingOwners | undefined;

  constructor(
    private readonly store: HasDatabase,
    private readonly compiled: CompiledFilter,
  ) {
    const { consent } = compiled;
    this.consenting = consent && new ConsentingOwners(store, consent.question, consent.known);
  }

  /** The same for what an owner does to their own data, which needs no consent. */
  withoutConsent(): RowFilter {
    return new RowFilter(this.store, { ...this.compiled, consent: undefined });
  }

  async allowed(all: SourceRow[]): Promise<SourceRow[]> {
    const { byRules, ownerAt, erasure } = this.compiled;
    const rows = byRules ? all.filter(byRules) : all;
    if (!this.consenting && !erasure) return rows;
    // An entity whose owner is not of the model's type has none, and still shows whose it is.
    const ownerOf = ({ values, ownerAsWritten }: SourceRow): unknown =>
      values[ownerAt] ?? (ownerAsWritten && canonicalOwnerId(ownerAsWritten));
    const owners = [...new Set(rows.map(ownerOf))].filter((owner) => typeof owner === 'string');
    const consenting = this.consenting && (await this.consenting.among(owners));
    const erased: Set<unknown> | undefined =
      erasure &&
      (await erasedAmong(
        this.store.db,
        erasure,
        [...(consenting ?? owners)],
        [...new Set(rows.flatMap(({ ownerAsWritten }) => ownerAsWritten ?? []))],
      ));
    // A row whose owner cannot be read may be an erased owner's.
    const isBarred = (row: SourceRow): boolean | undefined =>
      ownerOf(row) ? erased?.has(ownerOf(row)) : erased && row.unreadable?.includes(ownerAt);
    return rows.filter((row) => (consenting?.has(row.values[ownerAt] as string) ?? true) && !isBarred(row));
  }

  /** Whether consent and erasures let any row of this owner's through. */
  async admits(owner: string): Promise<boolean> {
    const { erasure } = this.compiled;
    if (erasure && (await erasedAmong(this.store.db, erasure, [owner])).size > 0) return false;
    return !this.consenting || (await this.consenting.among([owner])).size > 0;
  }
}

export async function compileFilter(
  context: Context,
  decision: Decision,
  { fields }: Source,
  ownerAttributes: string[],
): Promise<CompiledFilter> {
  const { view } = decision;
  return {
    byRules: view.rows.length > 0 ? compileConditions(view.rows, fields) : undefined,
    ownerAt: fields.findIndex(({ name }) => name === OWNER_FIELD),
    consent: decision.privacy ? await compileConsent(context, decision, fields, ownerAttributes) : undefined,
    erasure: (await context.memo.get('erased', () => hasErased(context.db))) ? await context.pseudonyms() : undefined,
  };
}

/** A row must meet every condition of one alternative in each list. */
export function compileConditions(lists: Alternatives[], fields: readonly Field[]): (row: SourceRow) => boolean {
  const placed = (condition: Condition): Condition & { at: number } => ({
    ...condition,
    at: fields.findIndex(({ name }) => name === condition.field),
  });
  const tests = lists.map((alternatives) => alternatives.map((all) => all.map(placed)));
  return ({ values }) =>
    tests.every((alternatives) =>
      alternatives.some((all) => all.every((condition) => meets(values[condition.at], condition))),
    );
}

async function compileConsent(
  context: Context,
  decision: Decision,
  fields: Field[],
  ownerAttributes: string[],
): Promise<CompiledFilter['consent']> {
  const { subject, dataId, view, links, emergency } = decision;
  const question: ConsentQuestion = {
    recipient: subject,
    dataId,
    acceptsCoarse: view.coarse !== undefined,
    holders: links.map(({ holder }) => holder.subject),
    only: emergency?.owner,
    narrow:
      ownerAttributes.length === 0 ? undefined : await byOwnerAttributes(context, decision, fields, ownerAttributes),
  };
  // What one request has found is good for the next only where nothing but the recipient's type and country counts.
  if (emergency || question.narrow || links.length > 0) return { question };
  const known = await context.memo.get(`consent ${subject.country} ${subject.type}`, () =>
    Promise.resolve(newKnownConsent()),
  );
  return { question, known };
}

async function byOwnerAttributes(
  { config, sources }: Context,
  { view, refuse }: Decision,
  fields: Field[],
  written: string[],
): Promise<ConsentQuestion['narrow']> {
  const listed = sources.ownerAttributes;
  const conditions = written.map(parseCondition).map((condition) => {
    const { field } = condition;
    // The owner list would tell what a rule keeps back in a field of the same name.
    if ((view.coarse ?? view.treatments)[fields.findIndex(({ name }) => name === field)])
      throw refuse('field-hidden', `a rule restricts "${field}", also as an owner attribute`);
    const type = lookUp(listed, field);
    if (type) return conditionOnField(condition, { name: field, type });
    throw refuse(
      'owner-attribute-not-listed',
      `it lists no owner attribute ${quote(field)} (it lists: ${Object.keys(listed).join(', ') || 'none'})`,
    );
  });
  const list = await sources.openOwnerList();
  if (!list)
    throw new SekishoError(
      'source-unavailable',
      `${config.name} has not loaded its owner list yet. Try again shortly.`,
    );
  return (where, ownerColumn) => list.narrow(where, ownerColumn, conditions);
}
