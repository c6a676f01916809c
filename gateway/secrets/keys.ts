import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Certificate } from '../../protocol/certificates/certificate.js';
import { KEY_BYTES, randomId } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import type { Vault } from '../../runtime/vault.js';
import type { GatewayDatabase } from '../database/schema.js';

export interface HasKeys {
  keys: KeyStore;
}

/** The gateway's long-lived symmetric keys, stored under the vault's key. The key of a name never changes. */
export class KeyStore {
  readonly #unwrapped = new LRUCache<string, Buffer>({ max: 10_000 });

  constructor(
    private readonly db: GatewayDatabase,
    private readonly vault: Vault,
  ) {}

  cursorKey(): Promise<Buffer> {
    return this.#lasting('cursors');
  }

  /** Behind the references by which the platform names cached pages. */
  pageReferenceKey(): Promise<Buffer> {
    return this.#lasting('page references');
  }

  pseudonymKey(): Promise<Buffer> {
    return this.#lasting('pseudonyms');
  }

  /** Seals the credentials under which subscriptions were made. */
  subscriptionKey(): Promise<Buffer> {
    return this.#lasting('subscriptions');
  }

  /** Seals what owners keep in a personal data store. */
  personalKey(): Promise<Buffer> {
    return this.#lasting('personal data');
  }

  /** Behind the pseudonyms that rules give in place of values. */
  valuePseudonymKey(): Promise<Buffer> {
    return this.#lasting('pseudonyms of values');
  }

  /** The cache key of a certificate and a data ID. It outlives any one token, so that cached pages do too. */
  async cacheKeyFor(
    tx: GatewayDatabase,
    application: Certificate,
    dataId: string,
  ): Promise<{ name: string; key: Buffer }> {
    const prefix = cachePrefix(application.fingerprint, dataId);
    const row =
      (await tx
        .selectFrom('keys')
        .selectAll()
        .where('name', '>', prefix)
        .where('name', '<', `${prefix}z`)
        .executeTakeFirst()) ?? (await this.#create(tx, prefix + randomId(), application.notAfter));
    return { name: row.name, key: this.vault.unwrap(row.name, row.secret) };
  }

  async named(name: string): Promise<Buffer | undefined> {
    const known = this.#unwrapped.get(name);
    if (known) return known;
    const row = await this.db.selectFrom('keys').select('secret').where('name', '=', name).executeTakeFirst();
    if (!row) return undefined;
    const key = this.vault.unwrap(name, row.secret);

    this.#unwrapped.set(name, key);
    return key;
  }

  async sweep(now: number): Promise<void> {
    await write(this.db, (tx) => tx.deleteFrom('keys').where('keep_until', '<', now).execute());
  }

  async rewrap(tx: GatewayDatabase): Promise<void> {
    for (const { name, secret } of await tx.selectFrom('keys').selectAll().execute()) {
      await tx
        .updateTable('keys')
        .set({ secret: this.vault.wrap(name, this.vault.unwrap(name, secret)) })
        .where('name', '=', name)
        .execute();
    }
  }

  /** Made when first needed. Not to be called inside a transaction. */
  async #lasting(name: string): Promise<Buffer> {
    const known = await this.named(name);
    if (known) return known;
    await write(this.db, (tx) => this.#create(tx, name, null));
    return (await this.named(name))!;
  }

  async #create(
    tx: GatewayDatabase,
    name: string,
    keepUntil: number | null,
  ): Promise<{ name: string; secret: string }> {
    const row = { name, secret: this.vault.wrap(name, randomBytes(KEY_BYTES)), keep_until: keepUntil };
    await tx
      .insertInto('keys')
      .values(row)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    return row;
  }
}

function cachePrefix(application: string, dataId: string): string {
  return `cache ${application} ${dataId} `;
}

export async function deleteCacheKeys(tx: GatewayDatabase, names: readonly string[]): Promise<void> {
  if (names.length > 0) await tx.deleteFrom('keys').where('name', 'in', names).execute();
}

export async function deleteAllCacheKeys(tx: GatewayDatabase): Promise<void> {
  await tx.deleteFrom('keys').where('keep_until', 'is not', null).execute();
}
