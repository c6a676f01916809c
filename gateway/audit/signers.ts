import type { Certificate } from '../../protocol/certificates/certificate.js';
import { type Anchor, Trust } from '../../protocol/certificates/trust.js';
import { SignedMessage } from '../../protocol/messages/signed.js';

/**
 * The claims of a message that a gateway signed, and that gateway. Its certificate must have been live at the time
 * that the message names, since receipts and exports are kept for longer than any certificate lasts.
 */
export function signedByGateway<T extends object>(
  message: SignedMessage<T>,
  jws: string,
  anchors: readonly Anchor[],
  timeOf: (claims: T) => number,
): { claims: T; signer: Certificate } {
  const at = timeOf(message.unverifiedClaims(jws));
  const signer = new Trust(anchors, 'The --trust file', undefined, "Give that CA's current ca.pem.").verify(
    message.signerOf(jws),
    { role: 'gateway' },
    at,
  );
  return { claims: message.verify(jws, signer.publicKey), signer };
}
