import { SekishoError } from '../protocol/errors.js';
import { type CacheTerms, queryDigest, type SealedAnswer, type Selection } from '../protocol/messages/get-data.js';
import type { GrantSummary } from '../protocol/messages/issue-token.js';
import { write } from '../runtime/database/database.js';
import { rowsOf } from '../runtime/database/engine.js';
import type { Platform } from './home.js';
import type { Link } from './link.js';
import type { PlatformDatabase } from './schema.js';

const MAX_PAGES = 10_000;
/** An expired grant stays this long, so that the gateway, not we, tells its holder why it is refused. */
const KEPT_AFTER_EXPIRY_MS = 86_400_000;

/** One application's grants and cached pages at one gateway. Nothing else touches them, and it touches no others. */
export class Instance {
  readonly #scope: { application: string; gateway: string };

  constructor(
    private readonly platform: Platform,
    private readonly link: Link,
    application: string,
  ) {
    this.#scope = { application, gateway: link.gateway.name };
  }

  async addGrant({ grant, data }: GrantSummary): Promise<void> {
    const rows = Object.entries(data).map(([dataId, { expiresAt }]) => ({
      ...this.#scope,
      id: grant,
      data_id: dataId,
      expires_at: Date.parse(expiresAt),
    }));
    await write(this.platform.db, (tx) => tx.insertInto('grants').values(rows).execute());
  }

  /** The cached answer to a query, if there is one that may be served now. Throws unless the grant is this instance's. */
  async find(grant: string, selection: Selection & { cache: boolean }): Promise<SealedAnswer | undefined> {
    const { db, clock } = this.platform;
    const { application, gateway } = this.#scope;
    // A grant's holder never changes, so a query that wants no cache needs no look at the database.
    if (!selection.cache && this.link.holders.get(grant) === application) return undefined;
    const text = 'select application, data_id, epoch, expires_at from grants where gateway = ? and id = ?';
    const rows = await rowsOf<[string, string, string | null, number]>(db, text, [gateway, grant]);
    if (rows.length === 0)
      throw new SekishoError('token-unknown', 'The platform knows no such grant. Ask for a new token.');
    if (rows.some(([holder]) => holder !== application)) {
      throw new SekishoError(
        'instance-forbidden',
        "The grant, and what is cached under it, belong to another application's instance.",
      );
    }
    this.link.holders.set(grant, application);

    // After any change at the gateway, a grant must be answered by the gateway again before the cache serves it.
    const [, , answeredIn, expiresAt = 0] = rows.find(([, dataId]) => dataId === selection.dataId) ?? [];
    const epoch = this.link.gateway.epochs[selection.dataId];
    if (!selection.cache || answeredIn !== epoch || clock() >= expiresAt) return undefined;

    const [entry] = await rowsOf<[Buffer, string, number]>(
      db,
      'select page, terms, privacy from pages where application = ? and gateway = ? and query = ? and epoch = ? and expires_at > ?',
      [application, gateway, queryDigest(selection), epoch, clock()],
    );
    if (!entry || this.link.distrusted || (entry[2] === 1 && !this.link.inTouch)) return undefined;
    return { page: entry[0], terms: JSON.parse(entry[1]) as CacheTerms };
  }

  /** Keeps a page that the gateway sealed for the cache in answer to this grant. */
  keep(grant: string, selection: Selection, page: Buffer, terms: CacheTerms): Promise<void> {
    const { db, clock } = this.platform;
    const key = { ...this.#scope, query: queryDigest(selection) };
    const entry = {
      data_id: selection.dataId,
      epoch: terms.epoch,
      privacy: Number(terms.privacy),
      expires_at: Date.parse(terms.until),
      stored_at: clock(),
      size: page.length,
      terms: JSON.stringify(terms),
      page,
    };
    return write(db, async (tx) => {
      await tx
        .updateTable('grants')
        .set({ epoch: terms.epoch, expires_at: Date.parse(terms.grantUntil) })
        .where((eb) => eb.and({ ...this.#scope, id: grant, data_id: selection.dataId }))
        .execute();
      // A live entry stays: the pages after it are cached under its cursor.
      await tx
        .insertInto('pages')
        .values({ ...key, ...entry })
        .onConflict((conflict) =>
          conflict
            .columns(['application', 'gateway', 'query'])
            .doUpdateSet(entry)
            .where((eb) =>
              eb.or([eb('pages.epoch', '!=', entry.epoch), eb('pages.expires_at', '<=', entry.stored_at)]),
            ),
        )
        .execute();
      await this.#keepWithinQuota(tx);
    });
  }

  async #keepWithinQuota(tx: PlatformDatabase): Promise<void> {
    const { application } = this.#scope;
    const own = tx.selectFrom('pages').where('application', '=', application);
    let { count, bytes } = await own
      .select(({ fn }) => [fn.countAll<number>().as('count'), fn.sum<number>('size').as('bytes')])
      .executeTakeFirstOrThrow();
    while (count > MAX_PAGES || bytes > this.platform.config.cacheMegabytes * 2 ** 20) {
      const { size, ...oldest } = await own
        .select(['gateway', 'query', 'size'])
        .orderBy('stored_at')
        .limit(1)
        .executeTakeFirstOrThrow();
      await tx
        .deleteFrom('pages')
        .where((eb) => eb.and({ application, ...oldest }))
        .execute();
      count--;
      bytes -= size;
    }
  }
}

/** Deletes what has expired, in every instance. */
export function sweep({ db, clock }: Platform): Promise<void> {
  return write(db, async (tx) => {
    await tx.deleteFrom('pages').where('expires_at', '<=', clock()).execute();
    await tx
      .deleteFrom('grants')
      .where('expires_at', '<', clock() - KEPT_AFTER_EXPIRY_MS)
      .execute();
  });
}
