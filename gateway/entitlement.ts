import type { Decision } from '../policies/decision.js';
import { expiryReason } from '../policies/reasons.js';
import type { Deed, Ruling } from '../policies/rules/rulebook.js';
import { type ErrorCode, SekishoError } from '../protocol/errors.js';
import { lookUp } from '../protocol/names.js';
import { type Applicant, contextOf, type Pass } from './callers.js';
import type { GatewayConfig } from './config.js';
import type { PolicyInForce } from './stores/policies.js';

export function refusal(
  code: ErrorCode,
  config: GatewayConfig,
  application: Applicant,
  dataId: string,
  reason: string,
): SekishoError {
  return new SekishoError(code, `${config.name} refused "${dataId}" for ${application.label}: ${reason}.`);
}

/** What is to be done. */
export interface Use {
  deed: Deed;
  pass?: Pass;
  /** Not now, but at some time under a token or a delegation. Every `when` is then left to each use. */
  later?: boolean;
  /** The folders whose say in reading a delegation replaces. */
  waived?: string[];
}

export type Entitlement = Pick<Decision, 'privacy' | 'cacheUntil'> & { expiresAt: number; ruling: Ruling };

/**
 * What both countries allow an application from the time `at`: its own through the certificate, ours through the
 * tables and rules. Issue Token and the way out both ask here. Throws the refusal.
 */
export function entitlement(
  config: GatewayConfig,
  { policy }: PolicyInForce,
  application: Applicant,
  dataId: string,
  at: number,
  { deed, pass, later, waived }: Use,
): Entitlement {
  const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, application, dataId, reason);
  if (!application.allowsData(config.country, dataId)) {
    throw refuse('data-not-certified', `it is not on its certificate for ${config.country}`);
  }
  if (!lookUp(config.data, dataId)) throw refuse('data-not-offered', 'this gateway has no such data');
  const question = { type: application.type, country: application.country, dataId };
  const decision = policy.decide(question, at);
  const { expiresAt, cacheUntil, privacy } = decision;
  if (expiresAt === null) throw refuse('policy-denied', expiryReason(decision));
  const { rulebook } = policy;
  const asked = rulebook.rules.length === 0 ? question : { ...question, ...contextOf(config, application, pass) };
  const ruling = rulebook.rule(asked, deed, later ? undefined : at, waived);
  if (ruling.denial !== undefined)
    throw refuse(deed === 'emergency' ? 'emergency-refused' : 'policy-denied', ruling.denial);
  return {
    privacy,
    ruling,
    expiresAt: Math.min(expiresAt, application.notAfter),
    cacheUntil: cacheUntil === null || ruling.changeable ? null : Math.min(cacheUntil, application.notAfter),
  };
}
