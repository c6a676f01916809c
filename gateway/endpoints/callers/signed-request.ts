import { type Certificate, subjectOf, type UnverifiedCertificate } from '../../../protocol/certificates/certificate.js';
import type { Role } from '../../../protocol/certificates/profile.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { Addressed } from '../../../protocol/messages/fields.js';
import type { SignedMessage } from '../../../protocol/messages/signed.js';
import { TOKEN_COST } from '../../../runtime/rate-limits.js';
import type { RequestFacts } from '../../enforcement/index.js';
import type { NonceUse } from '../../secrets/nonces.js';
import { checkFresh } from './check-fresh.js';
import type { EndpointContext } from './context.js';

/** The platform stands between, so an application proves itself by signing. `otherSigner` says who else may sign this request. */
export async function verifySignedRequest<T extends Addressed>(
  gateway: EndpointContext,
  message: SignedMessage<T>,
  jws: string,
  known: RequestFacts,
  otherSigner?: (request: T) => 'platform' | 'device' | undefined,
): Promise<{ signer: Certificate; request: T; nonce: NonceUse }> {
  const { revocations, config } = gateway;
  const presented = message.signerOf(jws);
  known.claimed = subjectOf(presented.x509).name?.slice(0, 64);
  const claimed = claimedRole(presented);
  const other = claimed === 'application' ? undefined : otherSigner?.(message.unverifiedClaims(jws));
  const signer = await revocations.verifyCaller(presented, other === claimed ? other : 'application');
  const request = message.verify(jws, signer.publicKey);
  known.holder = signer;
  gateway.rateLimits.take(signer.label, TOKEN_COST);
  if (request.gateway !== config.name || request.country !== config.country) {
    throw new SekishoError(
      'gateway-unknown',
      `The request is addressed to ${request.gateway} (${request.country}), and this is ${config.name} (${config.country}).`,
    );
  }
  return { signer, request, nonce: (known.nonce = checkFresh(gateway, signer.fingerprint, request)) };
}

/** What is wrong with a certificate is for its verification to say. */
function claimedRole(presented: UnverifiedCertificate): Role {
  try {
    return presented.claims().role;
  } catch {
    return 'application';
  }
}
