import { evaluate, type Evaluation, type PolicyRequest } from '../../../policies/evaluate.js';
import type { Policy } from '../../../policies/policy.js';
import { compileWhen, describeWhen } from '../../../policies/rules/context.js';
import type { Ruling } from '../../../policies/rules/rulebook.js';
import { conditionOnField, narrowed, type View } from '../../../policies/rules/view.js';
import { contextOf, dataAt, type Site } from '../../../policies/site.js';
import { obligedEnd } from '../../../policies/xacml/obligations.js';
import { parseCondition } from '../../../protocol/conditions.js';
import { type Field, listFields } from '../../../protocol/model.js';
import { formatTime } from '../../../protocol/time.js';
import type { HasConfig } from '../../database/context.js';
import type { Principal, Subject } from '../../grants/principals.js';
import type { Quota } from '../../grants/quotas.js';
import { refusalsOf } from '../../grants/refusal.js';
import type { HasPolicy } from '../../policy/store.js';
import type { Link } from './authenticate.js';
import { indexOfField } from './fields.js';

/** The way by which a subject comes to a data ID: by its own right, or at the end of a chain of delegations. */
export interface Path {
  subject: Subject;
  links: Link[];
  dataId: string;
  /** Absent before a token has been issued. */
  principal?: Principal;
}

interface Use extends Pick<PolicyRequest, 'action' | 'assumeConditions'> {
  /** The query chooses owners by their attributes, which makes any data privacy data. */
  byOwnerAttributes?: boolean;
}

/** What `evaluate` allows every party along a path, narrowed by the terms of each delegation. */
export interface ChainEvaluation {
  privacy: boolean;
  view: View;
  /** For access that begins at the time that was given. */
  expiresAt: number;
  cacheUntil: number | null;
  /** When XACML's obligations end the tokens that have been issued along the path, or Infinity. */
  obligedUntil: number;
  /** The names of the rules that count. */
  rules: string[];
  quotas: Quota[];
  aggregatesOnly: boolean;
  changeable: boolean;
  readsClock: boolean;
  /** The rules by which the first party has an emergency, or is shared with. */
  emergency?: Ruling;
  sharing?: Ruling;
}

type Context = HasConfig & Pick<HasPolicy, 'site'>;
type Allowed = Evaluation & { party: Subject; view: View; expiresAt: number };

/**
 * Every holder along a chain is judged afresh, so a receiver never has a row, a field or a moment that any of them lacks.
 * Throws the refusal.
 */
export function evaluateChain(context: Context, policy: Policy, path: Path, use: Use, at: number): ChainEvaluation {
  const { subject, links, dataId } = path;
  const allowed = (party: Subject, more: Partial<PolicyRequest> = {}): Allowed =>
    evaluateParty(context, policy, party, { ...requestAt(context.site, party, path, use), ...more }, at);
  const parties = [...links.map(({ holder }) => holder.subject), subject];
  const first = allowed(parties[0]!);
  const all = [first];
  let { view, expiresAt } = first;

  for (const [index, link] of links.entries()) {
    const passing = allowed(link.holder.subject, { action: 'delegate' });
    view = narrowed(view, { rows: passing.view.rows, treatments: [] });
    view = narrowed(view, viewOfDelegation(context, link, view));
    // A local rule to delegate cannot open what the basic policy keeps from the receiver.
    const receiving = allowed(parties[index + 1]!, { waived: ['local', ...passing.ruling.folders] });
    view = narrowed(view, receiving.view);
    all.push(passing, receiving);
    expiresAt = Math.min(expiresAt, receiving.expiresAt, link.delegation.expiresAt);
    if (!use.assumeConditions) checkConditions(context, link, parties.slice(index + 1), at);
  }

  const obligedUntil = endByObligations(path, parties, all);
  if (obligedUntil <= at)
    throw refusalsOf(
      context.config,
      subject,
      dataId,
    )('token-expired', `an XACML obligation ended the token at ${formatTime(obligedUntil)}. Ask for a new one`);
  const rules = new Set(all.flatMap(({ ruling }) => [...ruling.allowing.flat(), ...ruling.restricting]));
  const policies = new Set(all.flatMap(({ xacml }) => xacml.decidedBy.map(({ rule }) => rule)));
  return {
    privacy: all.some(({ privacy }) => privacy),
    view,
    expiresAt: Math.min(expiresAt, obligedUntil),
    cacheUntil: links.length > 0 ? null : first.cacheUntil,
    obligedUntil,
    rules: [...[...rules].map(({ name }) => name), ...policies],
    quotas: quotasOf(path, all),
    aggregatesOnly: use.action === 'aggregate' && all.some(({ aggregatesOnly }) => aggregatesOnly),
    changeable: all.some(({ changeable }) => changeable),
    readsClock: all.some(({ readsClock }) => readsClock) || links.some(({ delegation }) => delegation.terms.when?.time),
    emergency: first.emergency,
    sharing: first.sharing,
  };
}

/** Whose quotas and pseudonyms apply. A platform works for many, which must neither share a quota nor see the same pseudonyms. */
export function onBehalfOf({ subject, links }: Path): Subject {
  return subject.profile.role === 'platform' ? (links.at(-1)?.holder.subject ?? subject) : subject;
}

function requestAt(
  site: Site,
  party: Subject,
  { dataId, principal }: Path,
  { byOwnerAttributes, ...use }: Use,
): PolicyRequest {
  const direct = principal?.kind === 'direct' ? principal : undefined;
  const data = dataAt(site, dataId);
  return {
    ...use,
    ...data,
    ...contextOf(site, party, direct),
    source: byOwnerAttributes ? { ...data.source, alwaysPrivacy: true } : data.source,
    type: party.type,
    country: party.country,
    certificate: party.fingerprint || undefined,
    call: direct?.call,
    shared: direct?.shared,
  };
}

/** The party's own country speaks through its certificate, and this one through its policy. */
function evaluateParty(
  { config }: Context,
  policy: Policy,
  party: Subject,
  request: PolicyRequest,
  at: number,
): Allowed {
  const refuse = refusalsOf(config, party, request.dataId);
  if (!party.allowsData(config.country, request.dataId))
    throw refuse('data-not-certified', `it is not on its certificate for ${config.country}`);
  const evaluation = evaluate(policy, request, at);
  const { denials, view, expiresAt, cacheUntil } = evaluation;
  const [denial] = denials;
  if (denial) {
    const code =
      denial.from === 'source' ? 'data-not-offered' : denial.ofEmergency ? 'emergency-refused' : 'policy-denied';
    throw refuse(code, denial.reason, { rule: denial.rule?.rule });
  }
  return {
    ...evaluation,
    party,
    view: view!,
    expiresAt: Math.min(expiresAt!, party.notAfter),
    cacheUntil: cacheUntil && Math.min(cacheUntil, party.notAfter),
  };
}

/** A delegation's `when` must hold of every party below it. */
function checkConditions({ config, site }: Context, { delegation, holder }: Link, below: Subject[], at: number): void {
  const { when } = delegation.terms;
  const outside = when && below.find((party) => compileWhen(when)(contextOf(site, party), at) !== true);
  if (outside)
    throw refusalsOf(
      config,
      outside,
      holder.dataId,
    )('policy-denied', `${holder.subject.label} delegated it only when: ${describeWhen(when)}`);
}

/** A lifetime also holds for tokens that were issued before it was set. */
function endByObligations({ links, principal }: Path, parties: Subject[], all: Allowed[]): number {
  const principals = [...links.map(({ holder }) => holder.principal), principal];
  return all.reduce((end, { party, xacml }) => {
    const held = principals[parties.indexOf(party)];
    return held?.kind === 'grant' ? Math.min(end, obligedEnd(xacml, held.issuedAt)) : end;
  }, Infinity);
}

/** A holder's quota is also spent by those below it. */
function quotasOf(path: Path, all: Allowed[]): Quota[] {
  const quotas: Quota[] = [];
  for (const { party, ruling } of all) {
    const { label } = party === path.subject ? onBehalfOf(path) : party;
    for (const rule of ruling.restricting)
      if (rule.quota && !quotas.some((one) => one.rule === rule && one.application === label))
        quotas.push({ rule, application: label });
  }
  return quotas;
}

/** `held` is the holder's own view. A condition on a field that it cannot see exactly would let it learn that field through its receiver. */
function viewOfDelegation(
  { config, site }: Context,
  { delegation, holder: { subject, dataId } }: Link,
  held: View,
): View {
  const { fields: kept, where = [] } = delegation.terms;
  const fields = listFields(site.model[dataId]!);
  const conditionOn = (name: string): Field => {
    const index = indexOfField(dataId, fields, name);
    if (held.treatments[index])
      throw refusalsOf(
        config,
        subject,
        dataId,
      )('field-hidden', `it does not see "${name}" exactly, and cannot choose rows by it`);
    return fields[index]!;
  };
  const conditions = where.map(parseCondition).map((written) => conditionOnField(written, conditionOn(written.field)));
  return {
    rows: conditions.length > 0 ? [[conditions]] : [],
    treatments: fields.map(({ name }) => (kept && !kept.includes(name) ? 'hide' : undefined)),
  };
}
