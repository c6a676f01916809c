import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { SekishoError } from '../protocol/errors.js';
import { frame } from '../protocol/frame.js';
import { HOME_FILES, writePrivateFile } from '../protocol/home/files.js';
import { readSecretFile } from '../protocol/home/secret-file.js';
import { KEY_BYTES, Suite } from '../protocol/suites.js';

const VARIABLE = 'SEKISHO_STORAGE_KEY';
const SUITE = new Suite('aes-256-gcm+hmac-sha256');

/** Encrypts the secrets that a database holds, under a key that it does not hold. */
export class Vault {
  private constructor(
    private readonly key: Buffer,
    private readonly origin: string,
  ) {}

  static create(home: string): void {
    if (process.env[VARIABLE] !== undefined) return;
    writePrivateFile(join(home, HOME_FILES.storageKey), `${randomBytes(KEY_BYTES).toString('hex')}\n`);
  }

  static open(home: string): Vault {
    const given = process.env[VARIABLE];
    const origin = given === undefined ? join(home, HOME_FILES.storageKey) : VARIABLE;
    const text = (given ?? readSecretFile(origin)).trim();
    if (!/^[\da-f]{64}$/i.test(text)) throw new SekishoError('input-invalid', `${origin} must hold 64 hex digits.`);
    return new Vault(Buffer.from(text, 'hex'), origin);
  }

  /** `name` ties the secret to its row, so that it cannot be moved to another. */
  wrap(name: string, secret: Buffer): string {
    return SUITE.seal(this.key, frame('sekisho/1 stored', name), secret).toString('base64url');
  }

  unwrap(name: string, wrapped: string): Buffer {
    const secret = SUITE.open(this.key, frame('sekisho/1 stored', name), Buffer.from(wrapped, 'base64url'));
    if (!secret) throw new Error(`${this.origin} is not the key under which this database's secrets were stored.`);
    return secret;
  }
}
