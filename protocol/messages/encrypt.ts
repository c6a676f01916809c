import type { KeyObject } from 'node:crypto';
import { CompactEncrypt } from 'jose/jwe/compact/encrypt';
import { ALGORITHMS, kindOf } from '../certificates/keys.js';

/** A compact JWE that only this key's holder opens. */
export function encryptTo(publicKey: KeyObject, text: string): Promise<string> {
  return new CompactEncrypt(Buffer.from(text))
    .setProtectedHeader({ alg: ALGORITHMS[kindOf(publicKey)].encryption, enc: 'A256GCM' })
    .encrypt(publicKey);
}
