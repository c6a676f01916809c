import { randomBytes } from 'node:crypto';
import { KEY_BYTES } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import type { Vault } from '../../runtime/vault.js';
import type { GatewayDatabase } from './schema.js';

const REMEMBERED = 10_000;

/** The gateway's long-lived symmetric keys. Each is made when first needed, and stored under the vault's key. */
export class KeyStore {
  readonly #unwrapped = new Map<string, Buffer>();

  constructor(
    private readonly db: GatewayDatabase,
    private readonly vault: Vault,
  ) {}

  /** It outlives any one token, so that cached pages do too. */
  cacheKey(application: string, dataId: string): Promise<Buffer> {
    return this.#key(`cache ${application} ${dataId}`);
  }

  cursorKey(): Promise<Buffer> {
    return this.#key('cursors');
  }

  pseudonymKey(): Promise<Buffer> {
    return this.#key('pseudonyms');
  }

  async #key(name: string): Promise<Buffer> {
    const known = this.#unwrapped.get(name);
    if (known) return known;
    const find = (db: GatewayDatabase): Promise<{ secret: string } | undefined> =>
      db.selectFrom('keys').select('secret').where('name', '=', name).executeTakeFirst();
    const create = async (tx: GatewayDatabase): Promise<{ secret: string }> => {
      const row = { name, secret: this.vault.wrap(name, randomBytes(KEY_BYTES)) };
      await tx
        .insertInto('keys')
        .values(row)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      return (await find(tx))!;
    };
    const key = this.vault.unwrap(name, ((await find(this.db)) ?? (await write(this.db, create))).secret);
    if (this.#unwrapped.size >= REMEMBERED) this.#unwrapped.clear();
    this.#unwrapped.set(name, key);
    return key;
  }
}
