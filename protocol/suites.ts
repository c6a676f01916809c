import {
  type CipherGCM,
  createCipheriv,
  createDecipheriv,
  createHmac,
  type DecipherGCM,
  hash,
  hkdfSync,
  randomBytes,
  timingSafeEqual,
} from 'node:crypto';

interface SuiteSpec {
  cipher: string;
  keyBytes: number;
  /** Counter modes are followed by an HMAC over the ciphertext. */
  mode: 'gcm' | 'ctr';
  hash: string;
}

const SPECS = {
  'aes-256-gcm+hmac-sha256': { cipher: 'aes-256-gcm', keyBytes: 32, mode: 'gcm', hash: 'sha256' },
  'camellia-256-ctr+hmac-sha256': { cipher: 'camellia-256-ctr', keyBytes: 32, mode: 'ctr', hash: 'sha256' },
  'aria-256-gcm+hmac-sha256': { cipher: 'aria-256-gcm', keyBytes: 32, mode: 'gcm', hash: 'sha256' },
  'sm4-ctr+hmac-sm3': { cipher: 'sm4-ctr', keyBytes: 16, mode: 'ctr', hash: 'sm3' },
} as const satisfies Record<string, SuiteSpec>;

export type SuiteName = keyof typeof SPECS;
export const SUITE_NAMES = Object.keys(SPECS) as SuiteName[];
export const DEFAULT_SUITE: SuiteName = 'aes-256-gcm+hmac-sha256';

export const KEY_BYTES = 32;
const SALT_BYTES = 32;
const IV_BYTES = { gcm: 12, ctr: 16 };
const TAG_BYTES = { gcm: 16, ctr: 32 };

/** A country's choice of cipher and MAC. A sealed message is `salt ‖ ciphertext ‖ tag` in every suite. */
export class Suite {
  readonly #spec: SuiteSpec;

  constructor(readonly name: SuiteName) {
    this.#spec = SPECS[name];
  }

  mac(key: Buffer, message: Buffer): Buffer {
    return createHmac(this.#spec.hash, key).update(message).digest();
  }

  verifyMac(key: Buffer, message: Buffer, mac: Buffer): boolean {
    return sameBytes(this.mac(key, message), mac);
  }

  deriveKey(secret: Buffer, purpose: string): Buffer {
    return Buffer.from(hkdfSync(this.#spec.hash, secret, '', purpose, KEY_BYTES));
  }

  /** `context` is authenticated but not sent: opening succeeds only with the same one. */
  seal(key: Buffer, context: Buffer, plaintext: Buffer): Buffer {
    const salt = newSalt();
    const { cipherKey, iv, macKey } = this.#messageKeys(key, salt);
    const cipher = createCipheriv(this.#spec.cipher, cipherKey, iv) as CipherGCM;
    const gcm = this.#spec.mode === 'gcm';
    if (gcm) cipher.setAAD(context);
    const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final()]);
    return Buffer.concat([salt, ciphertext, gcm ? cipher.getAuthTag() : this.#tag(macKey, context, ciphertext)]);
  }

  /** The plaintext, or undefined where the key, the context or any byte is wrong. */
  open(key: Buffer, context: Buffer, sealed: Buffer): Buffer | undefined {
    const tagStart = sealed.length - TAG_BYTES[this.#spec.mode];
    if (tagStart < SALT_BYTES) return undefined;
    const { cipherKey, iv, macKey } = this.#messageKeys(key, sealed.subarray(0, SALT_BYTES));
    const ciphertext = sealed.subarray(SALT_BYTES, tagStart);
    const tag = sealed.subarray(tagStart);
    const decipher = createDecipheriv(this.#spec.cipher, cipherKey, iv) as DecipherGCM;
    if (this.#spec.mode === 'gcm') decipher.setAAD(context).setAuthTag(tag);
    else if (!sameBytes(this.#tag(macKey, context, ciphertext), tag)) return undefined;
    try {
      return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
    } catch {
      return undefined;
    }
  }

  /** Each message has keys of its own, so a long-lived key never nears the limit on random IVs. */
  #messageKeys(key: Buffer, salt: Buffer): { cipherKey: Buffer; iv: Buffer; macKey: Buffer } {
    const { hash, keyBytes, mode } = this.#spec;
    const ivEnd = keyBytes + IV_BYTES[mode];
    const bytes = Buffer.from(hkdfSync(hash, key, salt, 'sekisho/1 seal', ivEnd + (mode === 'ctr' ? KEY_BYTES : 0)));
    return {
      cipherKey: bytes.subarray(0, keyBytes),
      iv: bytes.subarray(keyBytes, ivEnd),
      macKey: bytes.subarray(ivEnd),
    };
  }

  #tag(macKey: Buffer, context: Buffer, ciphertext: Buffer): Buffer {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(context.length);
    return createHmac(this.#spec.hash, macKey).update(length).update(context).update(ciphertext).digest();
  }
}

/** SHA-256 in lower-case hex: how certificates, requests and queries are named, whatever the suite. */
export function digest(bytes: Buffer | string): string {
  return hash('sha256', bytes);
}

/** 128 random bits, for nonces and ids. */
export function randomId(): string {
  return randomBytes(16).toString('hex');
}

function sameBytes(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

let salts = Buffer.alloc(0);

/** Asking the generator costs as much for 8 KiB as for 32 bytes. A salt is no secret, and none is given twice. */
function newSalt(): Buffer {
  if (salts.length === 0) salts = randomBytes(256 * SALT_BYTES);
  const salt = salts.subarray(0, SALT_BYTES);
  salts = salts.subarray(SALT_BYTES);
  return salt;
}
