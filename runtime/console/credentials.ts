import { randomBytes } from 'node:crypto';
import type { Kysely } from 'kysely';
import type { ConsoleUser, Scope } from '../../protocol/console/access.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { digest } from '../../protocol/suites.js';
import type { Clock } from '../../protocol/time.js';
import { write } from '../database/database.js';

export const LINK_MS = 15 * 60_000;
export const SESSION_MS = 8 * 3_600_000;

type Kind = 'link' | 'session' | 'token' | 'code';

/** Kept alike by CAs and gateways. Only a secret's digest is stored. */
export interface CredentialTables {
  credentials: {
    digest: string;
    kind: Kind;
    role: ConsoleUser['role'];
    subject: string;
    scopes: string;
    expires_at: number;
  };
}

/** The one-time links, sessions and API tokens of a console, and the codes that owners show at a counter. */
export class Credentials {
  readonly #db: Kysely<CredentialTables>;

  constructor(
    db: { readonly isTransaction: boolean },
    private readonly clock: Clock,
  ) {
    this.#db = db as Kysely<CredentialTables>;
  }

  /** Returns the secret, which cannot be had again. */
  async issue(kind: Kind, { role, subject, scopes }: ConsoleUser, expiresAt: number): Promise<string> {
    const secret = `${kind === 'token' ? 'sekisho_' : ''}${randomBytes(32).toString('base64url')}`;
    await write(this.#db, async (tx) => {
      await tx.deleteFrom('credentials').where('expires_at', '<=', this.clock()).execute();
      if (
        kind === 'token' &&
        (await tx
          .selectFrom('credentials')
          .select('kind')
          .where((eb) => eb.and({ kind, subject }))
          .executeTakeFirst())
      )
        throw new SekishoError(
          'input-invalid',
          `An API token named ${quote(subject)} exists. Revoke it, or choose another name.`,
        );
      await tx
        .insertInto('credentials')
        .values({ digest: digest(secret), kind, role, subject, scopes: scopes.join(' '), expires_at: expiresAt })
        .execute();
    });
    return secret;
  }

  async find(kind: Kind, secret: string): Promise<ConsoleUser | undefined> {
    const row = await this.#db
      .selectFrom('credentials')
      .selectAll()
      .where((eb) => eb.and({ kind, digest: digest(secret) }))
      .executeTakeFirst();
    return this.#live(row);
  }

  /** Finds a credential and ends it, in one step, so that it cannot be used twice. */
  async spend(kind: Kind, secret: string): Promise<ConsoleUser | undefined> {
    // Anyone may send a guess, and that should not cost a write.
    if (!(await this.find(kind, secret))) return undefined;
    return this.#live(
      await write(this.#db, (tx) =>
        tx.deleteFrom('credentials').where('digest', '=', digest(secret)).returningAll().executeTakeFirst(),
      ),
    );
  }

  async tokens(): Promise<{ name: string; scopes: string[]; expiresAt: number }[]> {
    const rows = await this.#db
      .selectFrom('credentials')
      .selectAll()
      .where('kind', '=', 'token')
      .where('expires_at', '>', this.clock())
      .orderBy('subject')
      .execute();
    return rows.map((row) => ({ name: row.subject, scopes: row.scopes.split(' '), expiresAt: row.expires_at }));
  }

  /** Ends all credentials of a role, or of one subject in it. Returns how many there were. */
  async end(role: ConsoleUser['role'], subject?: string): Promise<number> {
    const { numDeletedRows } = await write(this.#db, (tx) =>
      tx
        .deleteFrom('credentials')
        .where((eb) => eb.and({ role, subject }))
        .executeTakeFirstOrThrow(),
    );
    return Number(numDeletedRows);
  }

  async endAll(): Promise<void> {
    await write(this.#db, (tx) => tx.deleteFrom('credentials').execute());
  }

  #live(row: CredentialTables['credentials'] | undefined): ConsoleUser | undefined {
    if (!row || row.expires_at <= this.clock()) return undefined;
    return { role: row.role, subject: row.subject, scopes: row.scopes.split(' ').filter(Boolean) as Scope[] };
  }
}
