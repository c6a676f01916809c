import * as bbs from '@digitalbazaar/bbs-signatures';
import type { BbsProof } from '../protocol/credentials/messages.js';

// BBS signatures (draft-irtf-cfrg-bbs-signatures), in the one ciphersuite that is used. The library throws for some wrong input.

const ciphersuite = 'BLS12-381-SHA-256';

export interface BbsSigned {
  publicKey: Uint8Array;
  header: Uint8Array;
  messages: Uint8Array[];
  signature: Uint8Array;
}

export function bbsKeysOf(seed: Uint8Array): Promise<{ publicKey: Uint8Array; secretKey: Uint8Array }> {
  return bbs.generateKeyPair({ seed, ciphersuite });
}

export function signBbs(given: Omit<BbsSigned, 'signature'> & { secretKey: Uint8Array }): Promise<Uint8Array> {
  return bbs.sign({ ...given, ciphersuite });
}

export function isBbsSignature(given: BbsSigned): Promise<boolean> {
  return bbs.verifySignature({ ...given, ciphersuite }).catch(() => false);
}

export function proveBbs(
  given: BbsSigned & Pick<BbsProof, 'presentationHeader' | 'disclosedMessageIndexes'>,
): Promise<Uint8Array> {
  return bbs.deriveProof({ ...given, ciphersuite });
}

export function isBbsProof(given: BbsProof): Promise<boolean> {
  return bbs.verifyProof({ ...given, ciphersuite }).catch(() => false);
}
