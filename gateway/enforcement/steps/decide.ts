import { canonicalOwnerId } from '../../../formats/cells/owner-id.js';
import { EMERGENCY_NEEDS_OWNER } from '../../../policies/evaluate.js';
import type { View } from '../../../policies/rules/view.js';
import { contextOf } from '../../../policies/site.js';
import type { Selection } from '../../../protocol/messages/get-data.js';
import type { Action } from '../../../protocol/messages/rules.js';
import { listFields, OWNER_FIELD } from '../../../protocol/model.js';
import type { Suite } from '../../../protocol/suites.js';
import { describeHold } from '../../audit/hold.js';
import { readFact } from '../../database/facts.js';
import { refusalsOf, type Refuse } from '../../grants/refusal.js';
import type { PolicyInForce } from '../../policy/store.js';
import type { Authenticated, HasMemo } from './authenticate.js';
import { type ChainEvaluation, evaluateChain } from './chain.js';
import type { EnforcementContext } from './context.js';
import { openEmergency } from './emergency.js';
import { indexOfField } from './fields.js';

/** What a principal may do with one data ID: the stricter of its grant and of today's policy. */
export interface Decision
  extends
    Authenticated,
    Pick<ChainEvaluation, 'privacy' | 'view' | 'rules' | 'quotas' | 'aggregatesOnly' | 'changeable'> {
  expiresAt: number;
  /** The fewest owners behind any one statistic of privacy data. */
  minimumOwners: number;
  /** Absent where no page may be cached. */
  cache?: { suite: Suite; key: Buffer; until: number };
  /** Present while one is open. */
  emergency?: Selection['emergency'];
  versions: PolicyInForce['versions'];
  refuse: Refuse;
  /** The index of a field that a query names. Throws for a hidden one: even a filter or an order would tell of its values. */
  indexOfVisible: (field: string) => number;
}

/** A decision, and until when it can be used again within its epoch. */
export interface CompiledDecision {
  /** Without the request's own credential, which is not to be kept. */
  terms: Omit<Decision, keyof Authenticated>;
  madeAt: number;
  validUntil: number;
}

export interface DecisionInput extends Pick<Selection, 'ownerAttributes' | 'emergency' | 'aggregate'> {
  /** The owner who has proved to be present, for a source that asks. */
  visitor?: string;
}

type Context = Pick<
  EnforcementContext,
  'db' | 'clock' | 'config' | 'site' | 'policies' | 'keys' | 'pseudonyms' | 'sources'
>;

const DAY_MS = 86_400_000;

/** Throws the refusal. A load of policy has already cut the grant's own time and class down to the tables. */
export async function decide(
  context: Context,
  authenticated: Authenticated & HasMemo,
  input: DecisionInput,
  action: Action,
): Promise<CompiledDecision> {
  const { db, config, site, policies, keys, clock } = context;
  const { principal, granted, subject, links, dataId, memo } = authenticated;
  const { aggregate } = input;
  const emergency = input.emergency && { ...input.emergency, owner: canonicalOwnerId(input.emergency.owner) };
  const refuse = refusalsOf(config, subject, dataId);
  const inForce = await memo.get('policy', () => policies.inForce());
  const { hold } = await memo.get('hold', async () => ({ hold: await readFact(db, 'hold') }));

  if (emergency && (links.length > 0 || aggregate))
    throw refuse('emergency-refused', 'an emergency is for rows, under a grant of its own');
  const byOwnerAttributes = input.ownerAttributes.length > 0;
  const madeAt = clock();
  const use = { action: emergency ? ('emergency' as const) : action, byOwnerAttributes };
  const allowed = evaluateChain(context, inForce.policy, authenticated, use, madeAt);
  if (emergency && byOwnerAttributes) throw refuse('emergency-refused', EMERGENCY_NEEDS_OWNER);
  const grant = principal.kind === 'grant' ? principal : undefined;
  if (grant && grant.keys.suite.name !== inForce.suite)
    throw refuse('token-expired', `${config.country} has changed its suite. Ask for a new token`);
  const privacy = allowed.privacy || granted.privacy || links.some(({ holder }) => holder.granted.privacy);
  // The tables that call it non-privacy data, the list of erased owners and a key's revocation may be among what was lost.
  if (hold && (privacy || !grant || OWNER_FIELD in site.model[dataId]!))
    throw refuse('gateway-on-hold', describeHold(config.name, hold));

  const ownersView = await viewByOwner(context, authenticated, allowed.view, input.visitor);
  const view = ownersView ?? allowed.view;
  const expiresAt = Math.min(
    granted.expiresAt,
    grant ? allowed.obligedUntil : allowed.expiresAt,
    ...links.map(({ delegation }) => delegation.expiresAt),
    emergency ? await openEmergency(context, authenticated, emergency, allowed.emergency!.allowing.flat()) : Infinity,
  );
  const key =
    allowed.cacheUntil === null || granted.cacheKey === null || aggregate
      ? undefined
      : await keys.named(granted.cacheKey);
  const fields = listFields(site.model[dataId]!);
  const { rules, aggregatesOnly, changeable } = allowed;
  const terms: CompiledDecision['terms'] = {
    privacy,
    view,
    rules,
    aggregatesOnly,
    changeable,
    // An admin who takes an application's view does not spend its quota.
    quotas: principal.kind === 'direct' && principal.viewer !== undefined ? [] : allowed.quotas,
    expiresAt,
    minimumOwners: config.minimumOwners,
    cache: key && grant && { suite: grant.keys.suite, key, until: allowed.cacheUntil! },
    emergency,
    versions: inForce.versions,
    refuse,
    indexOfVisible(name) {
      const index = indexOfField(dataId, fields, name);
      if (view.treatments[index] === 'hide')
        throw refuse('field-hidden', `a rule hides "${name}", so no query can name it`);
      return index;
    },
  };
  const isForOneRequest = allowed.readsClock || emergency !== undefined || ownersView !== undefined;
  const endOfDay = (Math.floor(madeAt / DAY_MS) + 1) * DAY_MS;
  return { terms, madeAt, validUntil: isForOneRequest ? madeAt : Math.min(endOfDay, expiresAt) };
}

/**
 * The decision for one request, from which its periods run. Within one day in UTC their ends move with the clock, also for periods
 * of months.
 */
export function decisionFor(authenticated: Authenticated, { terms, madeAt }: CompiledDecision, now = madeAt): Decision {
  const { principal, subject, granted, links, dataId, epoch, load } = authenticated;
  const { privacy, view, rules, quotas, aggregatesOnly, changeable, minimumOwners, emergency, versions } = terms;
  const { cache, expiresAt, refuse, indexOfVisible } = terms;
  const later = (end: number): number => Math.min(end + (now - madeAt), subject.notAfter);
  // Member by member, since spreading an object this large costs more than the rest of a reused decision.
  return {
    privacy,
    view,
    rules,
    quotas,
    aggregatesOnly,
    changeable,
    minimumOwners,
    emergency,
    versions,
    refuse,
    indexOfVisible,
    principal,
    subject,
    granted,
    links,
    dataId,
    epoch,
    load,
    expiresAt: principal.kind === 'direct' ? later(expiresAt) : expiresAt,
    cache: cache && { ...cache, until: later(cache.until) },
  };
}

async function viewByOwner(
  { config, site, sources }: Context,
  { subject, dataId, links }: Authenticated,
  view: View,
  visitor: string | undefined,
): Promise<View | undefined> {
  const { name, country, type } = subject;
  const caller = { name, country, type, context: contextOf(site, subject) };
  const chosen = await sources.live(dataId)?.ownersView?.(view, { caller, visitor, isDelegated: links.length > 0 });
  if (chosen && 'refusal' in chosen) throw refusalsOf(config, subject, dataId)('policy-denied', chosen.refusal);
  return chosen;
}
