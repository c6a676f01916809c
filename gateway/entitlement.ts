import type { Decision } from '../policies/decision.js';
import { expiryReason } from '../policies/reasons.js';
import type { Certificate } from '../protocol/certificates/certificate.js';
import { type ErrorCode, SekishoError } from '../protocol/errors.js';
import { lookUp } from '../protocol/names.js';
import type { GatewayConfig } from './config.js';
import type { PolicyInForce } from './stores/policies.js';

export function refusal(
  code: ErrorCode,
  config: GatewayConfig,
  application: Certificate,
  dataId: string,
  reason: string,
): SekishoError {
  return new SekishoError(code, `${config.name} refused "${dataId}" for ${application.label}: ${reason}.`);
}

/**
 * What both countries allow an application from the time `at`: its own through the certificate, ours through the
 * tables. Issue Token and the way out both ask here. Throws the refusal.
 */
export function entitlement(
  config: GatewayConfig,
  { policy }: PolicyInForce,
  application: Certificate,
  dataId: string,
  at: number,
): Decision & { expiresAt: number } {
  const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, application, dataId, reason);
  if (!application.allowsData(config.country, dataId)) {
    throw refuse('data-not-certified', `it is not on its certificate for ${config.country}`);
  }
  if (!lookUp(config.data, dataId)) throw refuse('data-not-offered', 'this gateway has no such data');
  const decision = policy.decide({ type: application.type, country: application.country, dataId }, at);
  const { expiresAt, cacheUntil } = decision;
  if (expiresAt === null) throw refuse('policy-denied', expiryReason(decision));
  return {
    ...decision,
    expiresAt: Math.min(expiresAt, application.notAfter),
    cacheUntil: cacheUntil === null ? null : Math.min(cacheUntil, application.notAfter),
  };
}
