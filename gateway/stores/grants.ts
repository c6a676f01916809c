import { UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import { TokenKeys } from '../../protocol/messages/token-keys.js';
import { Suite, type SuiteName } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import type { Vault } from '../../runtime/vault.js';
import type { GatewayDatabase } from './schema.js';

/** An expired grant stays this long, so that its holder is told that it expired rather than that it is unknown. */
const KEPT_AFTER_EXPIRY_MS = 86_400_000;
const REMEMBERED = 10_000;

/** The part of a grant that never changes. */
export interface Grant {
  id: string;
  /** Verified again at each use: the anchors or the time may have changed. */
  certificate: UnverifiedCertificate;
  keys: TokenKeys;
  issuedAt: number;
}

/** What a grant gives for one data ID. */
export interface GrantedData {
  expiresAt: number;
  privacy: boolean;
  /** Whether the token came with a cache key. */
  cacheable: boolean;
}

export interface NewGrant {
  id: string;
  certificate: { fingerprint: string; pem: string };
  suite: SuiteName;
  secret: Buffer;
  issuedAt: number;
  data: Map<string, GrantedData>;
}

export class GrantStore {
  readonly #opened = new Map<string, Grant>();

  constructor(
    private readonly db: GatewayDatabase,
    private readonly vault: Vault,
  ) {}

  add({ id, certificate, suite, secret, issuedAt, data }: NewGrant): Promise<void> {
    const grant = {
      id,
      application: certificate.fingerprint,
      certificate: certificate.pem,
      suite,
      secret: this.vault.wrap(`grant ${id}`, secret),
      issued_at: issuedAt,
    };
    const rows = [...data].map(([dataId, { expiresAt, privacy, cacheable }]) => ({
      grant_id: id,
      data_id: dataId,
      expires_at: expiresAt,
      privacy: Number(privacy),
      cacheable: Number(cacheable),
    }));
    return write(this.db, async (tx) => {
      await tx.insertInto('grants').values(grant).execute();
      await tx.insertInto('grant_data').values(rows).execute();
    });
  }

  /** That a grant is found does not make it live: `dataOf` and the way out decide that. */
  async find(id: string): Promise<Grant> {
    const known = this.#opened.get(id);
    if (known) return known;
    const row = await this.db.selectFrom('grants').selectAll().where('id', '=', id).executeTakeFirst();
    if (!row) throw new SekishoError('token-unknown', 'The gateway knows no such grant. Ask for a new token.');
    const grant = {
      id,
      certificate: UnverifiedCertificate.read(row.certificate),
      keys: new TokenKeys(new Suite(row.suite), this.vault.unwrap(`grant ${id}`, row.secret)),
      issuedAt: row.issued_at,
    };
    if (this.#opened.size >= REMEMBERED) this.#opened.clear();
    this.#opened.set(id, grant);
    return grant;
  }

  async dataOf(id: string, dataId: string): Promise<GrantedData | undefined> {
    const row = await this.db
      .selectFrom('grant_data')
      .selectAll()
      .where('grant_id', '=', id)
      .where('data_id', '=', dataId)
      .executeTakeFirst();
    return row && { expiresAt: row.expires_at, privacy: row.privacy === 1, cacheable: row.cacheable === 1 };
  }

  async sweep(now: number): Promise<void> {
    const ended = this.db
      .selectFrom('grant_data')
      .select('grant_id')
      .groupBy('grant_id')
      .having((eb) => eb.fn.max('expires_at'), '<', now - KEPT_AFTER_EXPIRY_MS);
    await write(this.db, async (tx) => {
      const swept = await tx.deleteFrom('grants').where('id', 'in', ended).returning('id').execute();
      await tx.deleteFrom('grant_data').where('grant_id', 'in', ended).execute();
      for (const { id } of swept) this.#opened.delete(id);
    });
  }
}
