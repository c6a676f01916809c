import { codeOf } from '../../protocol/errors.js';
import type { GatewayDatabase } from '../database/schema.js';
import { type AuditEntry, CACHE_FILL } from './entries.js';
import type { StoredEntry } from './log.js';
import { OwnerNumbers } from './owners/numbers.js';
import { disjoint, MissingSet, namesSets, setsIn } from './owners/sets.js';

// What each entry adds to the figures, and to its owners' lists. Every report is summed from these.

export interface Totals {
  tokens: number;
  /** Pages and their rows as they were sealed: each once, whether it then reached the application never or often. */
  pages: number;
  rows: number;
  refusals: number;
  /** Rows that reached the application, from the gateway or the cache. */
  delivered: number;
  /** Of those, the rows that the platform says that it served from its cache. */
  fromCache: number;
  /** Rows that were put in the cache unasked. */
  prefetched: number;
  /** Rows behind statistics and counts. */
  aggregated: number;
}

/** How an owner's data went out. `cache` is a page that was put in the cache unasked, and that the application may have fetched. */
export type Manner = 'received' | 'cache' | 'statistics';

export interface RecipientKey {
  application: string;
  country: string;
  type: string;
  dataId: string;
  /** The reason, where they were received in an emergency. */
  emergency?: string;
  how: Manner;
  /** Where only the platform says that they were received, from its cache. */
  reported?: true;
}

export interface Movement {
  position: number;
  time: number;
  application: string;
  country: string;
  dataId: string;
  totals: Partial<Totals>;
  /** Owners' numbers, in order. Equal sets among neighbouring entries are one object. */
  owners: { recipient: RecipientKey; pages: number; numbers: Uint32Array }[];
}

const NOBODY = new Uint32Array();
/** A list of more characters is numbered by itself. */
const LONG_LIST = 2000;

export const KINDS_THAT_COUNT = ['token', 'refusal', 'disclosure', 'cache'] as const;

export function noTotals(): Totals {
  return { tokens: 0, pages: 0, rows: 0, refusals: 0, delivered: 0, fromCache: 0, prefetched: 0, aggregated: 0 };
}

export function addTotals(sum: Totals, more: Partial<Totals>): void {
  for (const name in more) if (name in sum) sum[name as keyof Totals] += more[name as keyof Totals]!;
}

/** An entry that has been damaged must not stop every report, and with them erasures. The check of the log names it. */
function readable(text: string): AuditEntry | undefined {
  try {
    const entry = JSON.parse(text) as AuditEntry;
    return Date.parse(entry.at) >= 0 ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** The same for a set of owners. */
function noneIfDamaged(error: unknown): Uint32Array[] {
  if (error instanceof MissingSet || codeOf(error)?.startsWith('Z_')) return [];
  throw error;
}

/** Reads entries as movements. It gives a number to each owner who has none yet. */
export class MovementReader {
  /** How many owners' numbers it has had to hold so far. */
  volume = 0;
  readonly #known: OwnerNumbers;
  readonly #sets = new Map<string, Uint32Array[]>();

  constructor(private readonly db: GatewayDatabase) {
    this.#known = OwnerNumbers.of(db);
  }

  /** A batch's new owners are numbered together, in one transaction. */
  async prepare(batch: readonly StoredEntry[]): Promise<void> {
    const listed = batch.flatMap(({ owners }) =>
      owners && owners.length < LONG_LIST && !namesSets(owners) ? owners.split(' ') : [],
    );
    await this.#known.numbersOf(listed, listed.length);
  }

  async read({ position, entry: text, owners: named }: StoredEntry): Promise<Movement[]> {
    const entry = readable(text);
    if (!entry) return [];
    if (entry.kind !== 'token' && entry.kind !== 'refusal' && entry.kind !== 'disclosure' && entry.kind !== 'cache')
      return [];
    const { application = '', country = '' } = entry;
    const time = Date.parse(entry.kind === 'cache' ? entry.servedAt : entry.at);
    const movement = (dataId: string, totals: Movement['totals'], owners: Movement['owners'] = []): Movement => ({
      position,
      time,
      application,
      country,
      dataId,
      totals,
      owners,
    });
    if (entry.kind === 'token') return Object.keys(entry.data).map((dataId) => movement(dataId, { tokens: 1 }));
    if (entry.kind === 'refusal') return [movement(entry.dataId ?? '', { refusals: 1 })];

    const { type, dataId, rows } = entry;
    const who = { application, country, type, dataId };
    if (entry.kind === 'cache') {
      const [numbers] = await this.#ownersOf(named ?? '', 0);
      const served = entry.hits * rows;
      return [
        movement(dataId, { delivered: served, fromCache: served }, [
          { recipient: { ...who, how: 'received', reported: true }, pages: entry.hits, numbers },
        ]),
      ];
    }
    const { door, emergency, aggregate, counted = 0, ownersCountedOnly = 0 } = entry;
    const how = aggregate ? 'statistics' : door === CACHE_FILL ? 'cache' : 'received';
    const [first, rest] = await this.#ownersOf(named ?? '', ownersCountedOnly);
    const totals = {
      pages: 1,
      rows,
      [how === 'cache' ? 'prefetched' : 'delivered']: rows,
      aggregated: aggregate?.rows ?? counted,
    };
    const parts = [
      { recipient: { ...who, emergency, how } as RecipientKey, pages: 1, numbers: first },
      { recipient: { ...who, emergency, how: 'statistics' as const }, pages: 1, numbers: rest },
    ];
    return [
      movement(
        dataId,
        totals,
        parts.filter(({ numbers }) => numbers.length > 0),
      ),
    ];
  }

  /** The last `countedOnly` owners apart from those before them. */
  async #ownersOf(named: string, countedOnly: number): Promise<[Uint32Array, Uint32Array]> {
    if (!namesSets(named)) {
      const listed = named === '' ? [] : named.split(' ');
      const numbers = await this.#known.numbersOf(listed, listed.length);
      this.volume += numbers.length;
      return [
        numbers.subarray(0, numbers.length - countedOnly).sort(),
        numbers.subarray(numbers.length - countedOnly).sort(),
      ];
    }
    let parts = this.#sets.get(named);
    if (!parts) {
      this.#sets.set(named, (parts = disjoint(await setsIn(this.db, named).catch(noneIfDamaged))));
      for (const { length } of parts) this.volume += length;
    }
    const [first = NOBODY, rest = NOBODY] = parts;
    return countedOnly > 0 && parts.length === 1 ? [NOBODY, first] : [first, rest];
  }
}
