import { CACHE_REPORT_LIMITS } from '../protocol/messages/cache-report.js';
import { randomId } from '../protocol/suites.js';
import { write } from '../runtime/database/database.js';
import { rowsOf } from '../runtime/database/engine.js';
import type { Platform } from './home.js';
import type { PlatformTables } from './schema.js';

/** Gateways keep their figures by this period, so no count may span two. */
const QUARTER_MS = 900_000;

const STORE = `insert into hit_counts (id, gateway, page, hits, served_at) values (?, ?, ?, ?, ?)
  on conflict (id) do update set hits = excluded.hits, served_at = excluded.served_at where hit_counts.hits < excluded.hits
  returning id`;

type Count = PlatformTables['hit_counts'];

/** Counts this replica's cache hits in memory, so that a hit costs no write. */
export class HitCounts {
  #quarter: number | undefined;
  /** This quarter's, by gateway and page. */
  readonly #current = new Map<string, Count>();
  readonly #unstored = new Set<Count>();

  constructor(private readonly platform: Pick<Platform, 'db'>) {}

  add(gateway: string, page: string, now: number): void {
    const quarter = Math.floor(now / QUARTER_MS);
    if (quarter !== this.#quarter) this.#current.clear();
    this.#quarter = quarter;
    const key = `${page} ${gateway}`;
    let count = this.#current.get(key);
    if (!count || count.hits === CACHE_REPORT_LIMITS.hits)
      this.#current.set(key, (count = { id: randomId(), gateway, page, hits: 0, served_at: now }));
    count.hits++;
    count.served_at = now;
    this.#unstored.add(count);
  }

  /** Writes the counts that have grown. They stay in the database until their gateway has taken them. */
  async store(): Promise<void> {
    const taken = [...this.#unstored].map((count) => ({ count, ...count }));
    if (taken.length === 0) return;
    await write(this.platform.db, async (tx) => {
      for (const { id, gateway, page, hits, served_at } of taken)
        await rowsOf(tx, STORE, [id, gateway, page, hits, served_at]);
    });
    for (const { count, hits } of taken) if (count.hits === hits) this.#unstored.delete(count);
  }
}
