import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { following, HOME_FILES, writePrivateFile } from '../home/files.js';
import { readSecretFile } from '../keys/secret-file.js';
import { SekishoError } from '../protocol/errors.js';
import { frame } from '../protocol/frame.js';
import { KEY_BYTES, Suite } from '../protocol/suites.js';

const VARIABLE = 'SEKISHO_STORAGE_KEY';
/** What a gateway seals for itself alone is in this suite, whatever its country's. Stored data depends on it. */
export const OWN_SUITE = new Suite('aes-256-gcm+hmac-sha256');

/** Encrypts the secrets that a database holds, under a key that it does not hold. Of several keys, the first encrypts. */
export class Vault {
  readonly #given = process.env[VARIABLE];
  readonly #file: string;
  readonly #keys: () => string[];
  /** A secret may be read just before a rotation ends, and opened just after. */
  readonly #seen = new Set<string>();

  constructor(home: string) {
    this.#file = join(home, HOME_FILES.storageKey);
    this.#keys = following(this.#file, () => {
      const keys = (this.#given ?? readSecretFile(this.#file)).trim().split(/[\s,]+/);
      if (!keys.every((key) => /^[\da-f]{64}$/i.test(key)))
        throw new SekishoError('input-invalid', `${this.#origin} must hold 64 hex digits.`);
      for (const key of keys) this.#seen.add(key);
      return keys;
    });
  }

  create(): void {
    if (this.#given === undefined) this.#store([newKey()]);
  }

  /** `name` ties the secret to its row, so that it cannot be moved to another. Call it inside the storing transaction. */
  wrap(name: string, secret: Buffer): string {
    return OWN_SUITE.seal(Buffer.from(this.#keys()[0]!, 'hex'), frame('sekisho/1 stored', name), secret).toString(
      'base64url',
    );
  }

  unwrap(name: string, wrapped: string): Buffer {
    for (const key of new Set([...this.#keys(), ...this.#seen])) {
      const secret = OWN_SUITE.open(
        Buffer.from(key, 'hex'),
        frame('sekisho/1 stored', name),
        Buffer.from(wrapped, 'base64url'),
      );
      if (secret) return secret;
    }
    throw new Error(`${this.#origin} is not the key under which this database's secrets were stored.`);
  }

  /**
   * Puts a new key first, has `rewrap` store every secret again, and only then drops the old key. Keys in the environment
   * are their operator's to add and to drop, so then it returns false.
   */
  async rotate(exclusively: (step: () => void) => Promise<void>, rewrap: () => Promise<void>): Promise<boolean> {
    if (this.#given !== undefined && this.#keys().length < 2) {
      throw new SekishoError(
        'input-invalid',
        `Set ${VARIABLE} to "NEW,OLD", restart the gateway with it, and run this again.`,
      );
    }
    const key = newKey();
    if (this.#given === undefined) await exclusively(() => this.#store([key, ...this.#keys()]));
    await rewrap();
    await exclusively(() => this.#keys()[0] === key && this.#store([key]));
    return this.#given === undefined;
  }

  get #origin(): string {
    return this.#given === undefined ? this.#file : VARIABLE;
  }

  #store(keys: string[]): void {
    writePrivateFile(this.#file, `${keys.join('\n')}\n`);
  }
}

function newKey(): string {
  return randomBytes(KEY_BYTES).toString('hex');
}
