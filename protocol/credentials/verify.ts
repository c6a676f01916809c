import type { Trust } from '../certificates/trust.js';
import { SekishoError } from '../errors.js';
import { formatTime } from '../time.js';
import { type BbsProof, issuerKey, presentationHeaderOf, type Proof, proofBytes, signedParts } from './messages.js';

/** Returns the issuer's country, and when the credential ends. `isProof` does the pairings, wherever its caller wants them done. */
export async function verifyProof(
  proof: Proof,
  challenge: string,
  trust: Trust,
  now: number,
  isProof: (given: BbsProof) => Promise<boolean>,
): Promise<{ country: string; until: number }> {
  const { country, anchor: fingerprint } = issuerKey.unverifiedClaims(proof.issuer);
  const anchor = trust.anchors.find(
    (one) => one.fingerprint === fingerprint && one.country === country && now < one.notAfter,
  );
  if (!anchor)
    throw new SekishoError('certificate-untrusted', `The proof's issuer is not a CA that is trusted for ${country}.`);
  issuerKey.verify(proof.issuer, anchor.x509.publicKey);
  const until = Date.parse(proof.until);
  if (!(now < until))
    throw new SekishoError(
      'certificate-expired',
      `The credential ended at ${proof.until}, and the clock here says ${formatTime(now)}.`,
    );
  const { messages, ...issued } = signedParts(proof);
  const disclosedMessageIndexes = Object.values(proof.slots).sort((a, b) => a - b);
  const bytes = Buffer.from(proof.proof, 'base64url');
  const given = {
    ...issued,
    presentationHeader: presentationHeaderOf(challenge),
    disclosedMessageIndexes,
    disclosedMessages: disclosedMessageIndexes.map((slot) => messages[slot]!),
    proof: bytes,
  };
  // The length decides how long the check takes.
  if (
    bytes.length !== proofBytes(disclosedMessageIndexes.length) ||
    bytes.toString('base64url') !== proof.proof ||
    !(await isProof(given))
  )
    throw new SekishoError('signature-invalid', 'The proof has been changed, or is for another challenge.');
  return { country, until: Math.min(until, anchor.notAfter) };
}
