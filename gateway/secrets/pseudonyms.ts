import { createHmac } from 'node:crypto';
import { SekishoError } from '../../protocol/errors.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { Where } from '../../runtime/database/expressions.js';
import type { GatewayDatabase } from '../database/schema.js';

const REMEMBERED = 100_000;

/** The names under which the audit log, and the list of erased owners, know an owner. */
export class Pseudonyms {
  readonly #known = new Map<string, string>();

  constructor(private readonly key: Buffer) {}

  readonly of = (owner: string): string => {
    let pseudonym = this.#known.get(owner);
    if (pseudonym === undefined) {
      pseudonym = createHmac('sha256', this.key).update(owner).digest().toString('base64url', 0, 16);
      if (this.#known.size >= REMEMBERED) this.#known.clear();
      this.#known.set(owner, pseudonym);
    }
    return pseudonym;
  };

  async checkNotErased(db: GatewayDatabase, owner: string): Promise<void> {
    if ((await this.erasedAmong(db, [owner])).size > 0)
      throw new SekishoError(
        'input-invalid',
        'This owner has been erased, and nothing more is recorded or released under this id.',
      );
  }

  async erasedAmong(db: GatewayDatabase, owners: readonly string[]): Promise<Set<string>> {
    if (owners.length === 0 || !(await hasErased(db))) return new Set();
    const { text, parameters } = new Where(db).among('pseudonym', owners.map(this.of));
    const erased = new Set(
      (await rowsOf<[string]>(db, `select pseudonym from erased where ${text}`, parameters)).flat(),
    );
    return new Set(erased.size === 0 ? [] : owners.filter((owner) => erased.has(this.of(owner))));
  }
}

export async function erasedCount(db: GatewayDatabase): Promise<number> {
  return (
    await db
      .selectFrom('erased')
      .select(({ fn }) => fn.countAll<number>().as('count'))
      .executeTakeFirstOrThrow()
  ).count;
}

export async function hasErased(db: GatewayDatabase): Promise<boolean> {
  return (await rowsOf(db, 'select 1 from erased limit 1')).length > 0;
}
