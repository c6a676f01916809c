import type { Decision } from '../../policies/decision.js';
import type { DataTraits } from '../../policies/evaluate.js';
import { expiryReason } from '../../policies/reasons.js';
import type { RuleAction, Ruling } from '../../policies/rules/rulebook.js';
import { contextOf } from '../../policies/site.js';
import type { XacmlQuestion } from '../../policies/xacml/attributes.js';
import type { XacmlRuling } from '../../policies/xacml/gate.js';
import { obligedEnd } from '../../policies/xacml/obligations.js';
import { type ErrorCode, quote, SekishoError } from '../../protocol/errors.js';
import { lookUp } from '../../protocol/names.js';
import type { GatewayConfig } from '../app/config.js';
import type { Applicant, Pass } from '../grants/principals.js';
import type { PolicyInForce } from '../policy/store.js';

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
  deed: RuleAction;
  pass?: Pass;
  /** Not now, but at some time under a token or a delegation. Every `when` is then left to each use. */
  later?: boolean;
  /** The folders whose say in reading a delegation replaces. */
  waived?: string[];
}

export type Entitlement = Pick<Decision, 'privacy' | 'cacheUntil'> & {
  expiresAt: number;
  ruling: Ruling;
  xacml: XacmlRuling;
};

/**
 * What both countries allow an application from the time `at`: its own through the certificate, ours through the
 * tables, rules and XACML. Issue Token and the way out both ask here. Throws the refusal.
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
  const decision = policy.tables.decide(question, at);
  const { expiresAt, cacheUntil, privacy } = decision;
  if (expiresAt === null) throw refuse('policy-denied', expiryReason(decision));
  const { rulebook, xacml: gate } = policy;
  const asked =
    rulebook.rules.length === 0 && gate.isEmpty ? question : { ...question, ...contextOf(config, application, pass) };
  const ruling = rulebook.rule(asked, deed, later ? undefined : at, waived);
  const xacml = gate.rule(
    gate.isEmpty
      ? asked
      : {
          ...asked,
          certificate: application.fingerprint || undefined,
          ngsi: ngsiPlaceOf(config, dataId),
          call: pass?.call,
        },
    deed,
    at,
  );
  // A misspelt name would hide nothing.
  const unknown = xacml.hide.find(
    (field) => !Object.values(config.model).some((fields) => Object.hasOwn(fields, field)),
  );
  const denial =
    ruling.denial?.reason ??
    xacml.denial ??
    (unknown === undefined ? undefined : `an XACML obligation hides ${quote(unknown)}, which is no field of the model`);
  if (denial !== undefined) throw refuse(deed === 'emergency' ? 'emergency-refused' : 'policy-denied', denial);
  const { alwaysPrivacy, neverCached } = natureOf(config, dataId);
  return {
    privacy: privacy || xacml.privacy || alwaysPrivacy === true,
    ruling,
    xacml,
    expiresAt: Math.min(expiresAt, application.notAfter, obligedEnd(xacml, at)),
    cacheUntil:
      cacheUntil === null || neverCached || ruling.changeable || xacml.changeable
        ? null
        : Math.min(cacheUntil, application.notAfter),
  };
}

/** The source's own tenant and path, at every door: a caller's headers can name several at once. */
export function ngsiPlaceOf({ data }: GatewayConfig, dataId: string): XacmlQuestion['ngsi'] {
  const setting = lookUp(data, dataId);
  return setting && 'type' in setting
    ? { tenant: setting.service?.toLowerCase() ?? '', servicePath: setting.path ?? '/' }
    : undefined;
}

export function natureOf({ data }: GatewayConfig, dataId: string): DataTraits {
  const setting = lookUp(data, dataId) ?? {};
  // Readings come all the time, and each would end the cached pages.
  return { alwaysPrivacy: 'personal' in setting, neverCached: 'personal' in setting || 'devices' in setting };
}
