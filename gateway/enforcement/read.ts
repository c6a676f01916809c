import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Condition } from '../../protocol/conditions.js';
import { SekishoError } from '../../protocol/errors.js';
import { LIMITS } from '../../protocol/limits.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import type { Clock } from '../../protocol/time.js';
import type { EligibleOwners } from '../consent/consenting-owners.js';
import type { Position, SourceRow } from '../sources/source.js';
import type { Plan } from './types.js';

const MOST_ROWS = 2000;
const FEWEST_OWNERS = 8;
const MOST_OWNERS = 1024;

/** The source's rows in the plan's order, batch by batch for as long as more are taken. */
export async function* readSource(plan: Plan, clock: Clock): AsyncGenerator<SourceRow[]> {
  const { eligible, order, ownerAt } = plan;
  // No row of such data could pass the next step.
  if (eligible && ownerAt < 0) return;
  const deadline = clock() + LIMITS.queryMs;
  let reads = 0;
  const byOwner = eligible && order.field === OWNER_FIELD && !order.descending;
  for await (const rows of byOwner ? readOwnerByOwner(plan, eligible) : scan(plan, plan.after)) {
    yield rows;
    // A short page with a cursor would show where rows are withheld, so a slow page fails instead.
    if (clock() > deadline) {
      throw new SekishoError(
        'query-timeout',
        `The page took more than ${LIMITS.queryMs / 1000} s. Narrow the query, or leave out its order.`,
      );
    }
    // A page that is found at the first read goes on at once. A long search lets other requests in.
    if (++reads > 1) await yieldToEventLoop();
  }
}

export function positionOf({ key, values, place }: SourceRow, { source, order }: Plan): Position {
  return {
    key,
    value: place === undefined ? (values[source.fields.findIndex(({ name }) => name === order.field)] ?? null) : place,
  };
}

async function* scan(plan: Plan, after: Position | undefined, owners?: string[]): AsyncGenerator<SourceRow[]> {
  const { source, order, anyOf, ownerAt } = plan;
  // A collation may take "a" for "A". Out of its turn, such a row would move the cursor past the owners between.
  const asked = owners && source.version === 0 ? new Set<unknown>(owners) : undefined;
  // These owners meet the conditions on their ids already, and a range beside the list would mislead the planner.
  const where = owners ? plan.where.filter(({ field }) => field !== OWNER_FIELD) : plan.where;
  for (
    let limit = plan.sort ? MOST_ROWS : Math.min(plan.pageSize + 1, MOST_ROWS);
    ;
    limit = Math.min(2 * limit, MOST_ROWS)
  ) {
    const rows = await source.read({ where, anyOf, owners, order, after, limit });
    yield asked ? rows.filter(({ values }) => asked.has(values[ownerAt])) : rows;
    if (rows.length < limit) return;
    after = positionOf(rows.at(-1)!, plan);
  }
}

/** In the default order the consenting owners lead the way, so a page costs the same however few they are. */
async function* readOwnerByOwner(plan: Plan, eligible: EligibleOwners): AsyncGenerator<SourceRow[]> {
  const onOwner = plan.where.filter(({ field }) => field === OWNER_FIELD);
  let from: Omit<Condition, 'field'> | undefined = plan.after && { operator: '>=', value: plan.after.value ?? '' };
  let { after } = plan;
  for (
    let limit = Math.min(MOST_OWNERS, FEWEST_OWNERS + (plan.pageSize >> 3));
    ;
    limit = Math.min(4 * limit, MOST_OWNERS)
  ) {
    const owners = await eligible.first(from ? [from, ...onOwner] : onOwner, limit);
    if (owners.length > 0) yield* scan(plan, after, owners);
    if (owners.length < limit) return;
    from = { operator: '>', value: owners.at(-1)! };
    after = undefined;
  }
}
