import { type Certificate, subjectOf, UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import type { SignedMessage } from '../../protocol/messages/signed.js';
import { TOKEN_COST } from '../../runtime/rate-limits.js';
import type { Gateway } from '../gateway.js';
import type { NonceUse } from '../stores/nonces.js';
import { checkFresh } from './check-fresh.js';
import type { Known } from './record-refusals.js';

interface Addressed {
  gateway: string;
  country: string;
  timestamp: string;
  nonce: string;
}

/** The platform stands between, so an application proves itself by signing. A platform may sign only where `forPlatform` says so. */
export async function authenticate<T extends Addressed>(
  gateway: Gateway,
  message: SignedMessage<T>,
  jws: string,
  known: Known,
  forPlatform?: (request: T) => boolean,
): Promise<{ signer: Certificate; request: T; nonce: NonceUse }> {
  const { revocations, config } = gateway;
  const presented = message.signerOf(jws);
  known.claimed = subjectOf(presented.x509).name?.slice(0, 64);
  const mayBePlatform = forPlatform && isPlatform(presented) && forPlatform(message.unverifiedClaims(jws));
  const signer = await revocations.verifyApplication(presented, mayBePlatform ? 'platform' : 'application');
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
function isPlatform(presented: UnverifiedCertificate): boolean {
  try {
    return presented.claims().role === 'platform';
  } catch {
    return false;
  }
}
