import type { Action } from '../protocol/messages/rules.js';
import { type Fields, type Model, OWNER_FIELD } from '../protocol/model.js';
import type { Citation, Decision } from './decision.js';
import type { Policy } from './policy.js';
import { expiryReason } from './reasons.js';
import { fitToModel } from './rules/fit-to-model.js';
import { citationOf, type FiledRule, isForAggregatesOnly, type Ruling } from './rules/rulebook.js';
import type { View } from './rules/view.js';
import type { XacmlQuestion } from './xacml/attributes.js';
import { bothRulings, type XacmlRuling } from './xacml/gate.js';
import { obligedEnd } from './xacml/obligations.js';

/** What holds of a data ID at a gateway, whatever the tables say. */
export interface DataTraits {
  /** False where the gateway has no source for it. */
  offered?: boolean;
  alwaysPrivacy?: boolean;
  neverCached?: boolean;
}

/** One caller, one data ID and one action. */
export interface PolicyRequest extends XacmlQuestion {
  action: Action | 'emergency';
  /** Stands for every member of an audience, whatever its name and roles. */
  anyMember?: boolean;
  /** The data goes to an audience under a `share` rule, which replaces that folder's `allow` rules. */
  shared?: boolean;
  /** The folders whose `allow` rules a delegation replaces. Their restrictions still apply. */
  waived?: readonly string[];
  /** Takes every rule's `when` to hold. That is the most that a token could be good for at some later time. */
  assumeConditions?: boolean;
  source?: DataTraits;
  /** The gateway's. Without it, no rule is checked against the fields, and there is no `view`. */
  model?: Model;
}

export interface Denial {
  from: 'source' | 'tables' | 'rules' | 'xacml' | 'model' | 'privacy';
  /** The end of a sentence. The caller may be told it. */
  reason: string;
  /** The row or rule that `reason` names. */
  rule: Citation | null;
  /** Where no `allow` rule is for this caller: those for other callers, which are why it needs one. Not for the caller to see. */
  allowedToOthers?: Citation[];
  /** True where the caller may read, and only the emergency is refused. */
  ofEmergency?: boolean;
}

export interface Evaluation {
  /** Empty where the request is allowed. The first is the one that a caller hears. */
  denials: Denial[];
  privacy: boolean;
  /** For access that begins at the time that was given. Null where it is denied. */
  expiresAt: number | null;
  cacheUntil: number | null;
  /** The rows and fields that the caller gets. Present where the request has a model and is allowed. */
  view?: View;
  /** Whether some of the rows may go only into statistics. */
  aggregatesOnly: boolean;
  /** Whether the next request may be answered otherwise: by the time, the caller's place or a quota. */
  changeable: boolean;
  /** Whether the time alone can change anything but `expiresAt` and `cacheUntil`. */
  readsClock: boolean;
  /** The reasons: what each part of the policy said. */
  tables: Decision;
  ruling: Ruling;
  xacml: XacmlRuling;
  /** Of a request that is `shared`, and of one for an emergency. */
  sharing?: Ruling;
  emergency?: Ruling;
}

/**
 * What the tables, the rules and XACML together allow, for access that begins at `at`. Enforcement and every tool ask
 * here, and nothing else combines them. Each part can only narrow what the others allow.
 */
export function evaluate(policy: Policy, request: PolicyRequest, at: number): Evaluation {
  const { rulebook } = policy;
  const { source = {}, model, dataId } = request;
  const ruleTime = request.assumeConditions ? undefined : at;
  const isEmergency = request.action === 'emergency';
  // An emergency overrides no rule for reading. It only stands in for an owner's consent.
  const action = request.action === 'emergency' ? 'read' : request.action;

  const tables = policy.tables.decide(request, at);
  const sharing = request.shared ? rulebook.rule(request, 'share', ruleTime) : undefined;
  const ruling = rulebook.rule(request, action, ruleTime, [...(request.waived ?? []), ...(sharing?.folders ?? [])]);
  const ofAction = policy.xacml.rule(request, action, at);
  const emergency = isEmergency ? rulebook.rule(request, 'emergency', ruleTime) : undefined;
  const ofEmergency = isEmergency ? policy.xacml.rule(request, 'emergency', at) : undefined;
  const xacml = ofEmergency ? bothRulings(ofAction, ofEmergency) : ofAction;

  const fitted = model && Object.hasOwn(model, dataId) ? fitToModel(ruling, xacml.hide, model, dataId) : undefined;
  const privacy = tables.privacy || xacml.privacy || source.alwaysPrivacy === true;
  const denials = [
    source.offered === false && denial('source', 'this gateway has no such data'),
    !tables.allowed && denial('tables', expiryReason(tables), tables.decidedBy.expiry),
    denialByRules(sharing),
    denialByRules(ruling),
    denialByXacml(ofAction),
    fitted?.misfit && denial('model', fitted.misfit.reason, fitted.misfit.rule),
    privacy && denialOfPrivacyData(request),
    ...[isEmergency && fitted?.view && denialWithoutOwner(fitted.view, model![dataId]!)]
      .concat(denialByRules(emergency), denialByXacml(ofEmergency))
      .map((one) => one && { ...one, ofEmergency: true }),
  ].filter((one) => typeof one === 'object');

  const allowed = denials.length === 0;
  const changeable = ruling.changeable || xacml.changeable;
  return {
    denials,
    privacy,
    expiresAt: allowed ? Math.min(tables.expiresAt!, obligedEnd(xacml, at)) : null,
    cacheUntil: allowed && !changeable && !source.neverCached && !isEmergency ? tables.cacheUntil : null,
    view: allowed ? fitted?.view : undefined,
    aggregatesOnly: allowed && isLimitedToAggregates(policy, request, ruling, at),
    changeable,
    readsClock: ruling.readsClock || xacml.changeable,
    tables,
    ruling,
    xacml,
    sharing,
    emergency,
  };
}

function denial(from: Denial['from'], reason: string, rule: Citation | null = null): Denial {
  return { from, reason, rule };
}

function denialByRules(ruling: Ruling | undefined): Denial | undefined {
  if (ruling?.denial === undefined) return undefined;
  const { reason, rule, allowedToOthers } = ruling.denial;
  return {
    ...denial('rules', reason, rule && citationOf(rule)),
    allowedToOthers: allowedToOthers && citationsOf(allowedToOthers),
  };
}

const cited = new WeakMap<FiledRule[], Citation[]>();

/** All the callers whom a folder refuses share one list, which may be long. */
function citationsOf(rules: FiledRule[]): Citation[] {
  if (!cited.has(rules)) cited.set(rules, rules.map(citationOf));
  return cited.get(rules)!;
}

function denialByXacml(ruling: XacmlRuling | undefined): Denial | undefined {
  return ruling?.denial === undefined ? undefined : denial('xacml', ruling.denial, ruling.deniedBy);
}

/** Consent is given to a type of application, so rows of privacy data go neither to an unknown person nor to an audience. */
function denialOfPrivacyData({ credential, shared, action }: PolicyRequest): Denial | undefined {
  if (credential) return denial('privacy', 'it is privacy data, and a proof opens only non-privacy data');
  if (shared && action !== 'aggregate')
    return denial('privacy', 'it is privacy data, and a group gets only aggregates of that');
  return undefined;
}

export const EMERGENCY_NEEDS_OWNER =
  'an emergency needs data whose owner the caller may see, and takes no owner attributes';

function denialWithoutOwner({ treatments }: View, fields: Fields): Denial | undefined {
  const ownerAt = Object.keys(fields).indexOf(OWNER_FIELD);
  return ownerAt < 0 || treatments[ownerAt] ? denial('model', EMERGENCY_NEEDS_OWNER) : undefined;
}

/** Unless one rule of each folder lets the caller read them all, some rows behind a statistic are not the caller's to read. */
function isLimitedToAggregates(policy: Policy, request: PolicyRequest, { allowing }: Ruling, at: number): boolean {
  const keepsRows = (rules: FiledRule[]): boolean =>
    rules.some(isForAggregatesOnly) && !rules.some(({ allow, where }) => allow!.includes('read') && !where?.length);
  if (request.action === 'delegate') return allowing.some(keepsRows);
  if (request.action !== 'aggregate') return false;
  const reading: PolicyRequest = { ...request, action: 'read', shared: false, waived: policy.folders };
  return allowing.some(keepsRows) || evaluate(policy, reading, at).denials.length > 0;
}
