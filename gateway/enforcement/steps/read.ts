import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Condition } from '../../../protocol/conditions.js';
import { SekishoError } from '../../../protocol/errors.js';
import { LIMITS } from '../../../protocol/limits.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import type { Clock } from '../../../protocol/time.js';
import type { ConsentingOwners } from '../../consent/consenting-owners.js';
import type { Batch, Position, SourceRow } from '../../sources/source.js';
import type { Plan } from './plan.js';

const MOST_ROWS = 2000;
const FEWEST_OWNERS = 8;
const MOST_OWNERS = 1024;

/** Reads a source's rows in a plan's order, one batch at a time. Batches grow, since a first one is usually enough. */
export class BatchReader {
  readonly #deadline: number;
  /** In the default order the consenting owners lead the read, so a page costs the same however few they are. */
  readonly #leaders: ConsentingOwners | undefined;
  /** The owners whose rows are being read, and the candidate after which to look for more. */
  #turn: { owners: string[]; last?: string } | undefined;
  #ownerLimit: number;
  #rowLimit = 0;
  #after: Position | undefined;
  #state: 'next owners' | 'reading' | 'done' = 'next owners';
  #reads = 0;

  constructor(
    private readonly plan: Plan,
    consenting: ConsentingOwners | undefined,
    private readonly clock: Clock,
  ) {
    const { order, ownerAt, pageSize } = plan;
    this.#deadline = clock() + LIMITS.queryMs;
    this.#leaders = order.field === OWNER_FIELD && !order.descending ? consenting : undefined;
    this.#ownerLimit = Math.min(MOST_OWNERS, FEWEST_OWNERS + (pageSize >> 3));
    this.#after = plan.after;
    // Privacy data without owners has no row that could leave.
    if (consenting && ownerAt < 0) this.#state = 'done';
  }

  get isDone(): boolean {
    return this.#state === 'done';
  }

  /** A batch may be empty, with more to come. */
  async next(): Promise<SourceRow[]> {
    // A short page with a cursor would show where rows are withheld, so a slow page fails instead.
    if (this.clock() > this.#deadline)
      throw new SekishoError(
        'query-timeout',
        `The page took more than ${LIMITS.queryMs / 1000} s. Narrow the query, or leave out its order.`,
      );
    // A page that is found at once goes on at once. A long search lets other requests in.
    if (++this.#reads > 2) await yieldToEventLoop();

    const { source, order, anyOf, ownerAt, sort, pageSize } = this.plan;
    if (this.#state === 'next owners') {
      if (this.#leaders) this.#turn = await this.#nextOwners(this.#leaders);
      this.#rowLimit = sort ? MOST_ROWS : Math.min(pageSize + 1, MOST_ROWS);
      this.#state = 'reading';
    }
    const owners = this.#turn?.owners;
    // These owners meet the conditions on their ids already, and a range beside the list would mislead the database's planner.
    const where = owners ? this.plan.where.filter(({ field }) => field !== OWNER_FIELD) : this.plan.where;
    const limit = this.#rowLimit;
    const { rows, resumeAfter }: Batch =
      owners?.length === 0
        ? { rows: [] }
        : await source.read({ where, anyOf, owners, order, after: this.#after, limit });

    if (rows.length < limit && !resumeAfter) {
      this.#state = this.#turn?.last === undefined ? 'done' : 'next owners';
      this.#after = undefined;
    } else {
      this.#after = resumeAfter ?? positionOf(rows.at(-1)!, this.plan);
      this.#rowLimit = Math.min(2 * limit, MOST_ROWS);
    }
    if (!owners || source.filtersExactly) return rows;
    // A collation may take "a" for "A". Out of its turn, such a row would move the cursor past the owners between.
    const asked = new Set<unknown>(owners);
    return rows.filter(({ values }) => asked.has(values[ownerAt]));
  }

  #nextOwners(consenting: ConsentingOwners): Promise<{ owners: string[]; last?: string }> {
    const { where, after } = this.plan;
    const bounds: Omit<Condition, 'field'>[] = where.filter(({ field }) => field === OWNER_FIELD);
    if (this.#turn) bounds.push({ operator: '>', value: this.#turn.last! });
    else if (after) bounds.push({ operator: '>=', value: after.value ?? '' });
    const limit = this.#ownerLimit;
    this.#ownerLimit = Math.min(4 * limit, MOST_OWNERS);
    return consenting.first(bounds, limit);
  }
}

export function positionOf({ key, values, place }: SourceRow, { source, order }: Plan): Position {
  return {
    key,
    value: place === undefined ? (values[source.fields.findIndex(({ name }) => name === order.field)] ?? null) : place,
  };
}
