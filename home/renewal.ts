import { BACKDATE_MS, type Certificate, type Identity } from '../protocol/certificates/certificate.js';
import type { Trust } from '../protocol/certificates/trust.js';
import { LIMITS } from '../protocol/limits.js';
import { renewalRequest, requestStateSchema } from '../protocol/messages/enrolment.js';
import { SIGNED_BODY } from '../protocol/messages/signed.js';
import { type Clock, formatTime } from '../protocol/time.js';
import { caPeer } from './ca-peer.js';
import { installCertificate, type KeyChange, keyToCertify, readIdentity } from './identity.js';
import { TrustFolder } from './trust-folder.js';

/**
 * A certificate is renewed in the last third of its life. Where its CA has changed keys, a third of the overlap is let
 * pass first, so that the other parties have learnt of the new anchor.
 */
export function isDueForRenewal({ certificate, presented }: Identity, trust: Trust, now: number): boolean {
  const { supersededAt, notAfter } = trust.issuerOf(presented);
  if (supersededAt !== undefined && now - supersededAt >= (notAfter - supersededAt) / 3) return true;
  return certificate.notAfter - now < (certificate.notAfter - certificate.notBefore - BACKDATE_MS) / 3;
}

/** Trades a live certificate for a later one that allows no more. No operator is needed. */
export async function renewCertificate(
  home: string,
  ca: string,
  clock: Clock,
  { timeout = LIMITS.callMs, ...change }: KeyChange & { timeout?: number } = {},
): Promise<{ certificate: Certificate; notes: string[] }> {
  const { key, certificate: held } = readIdentity(home);
  const { role, name, country } = held;
  const { createSigningRequest } = await import('../protocol/certificates/x509.js');
  const csr = await createSigningRequest(keyToCertify(home, change), name, country);
  const body = renewalRequest.sign({ csr, at: formatTime(clock()) }, key, held);
  const peer = caPeer({ country, ca }, new TrustFolder(home), clock);
  const reply = await peer.call('/v1/renewals', { body, headers: SIGNED_BODY, timeout }).finally(() => peer.close());
  const { certificate = '', notes } = requestStateSchema.parse(reply.body);
  return { certificate: installCertificate(home, certificate, { role, name, country }, clock()), notes };
}
