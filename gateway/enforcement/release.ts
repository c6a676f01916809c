import { Readable } from 'node:stream';
import { codeOf, SekishoError } from '../../protocol/errors.js';
import type { Action } from '../../protocol/messages/rules.js';
import type { Gateway } from '../app/gateway.js';
import type { Grant } from '../grants/grants.js';
import type { Pass } from '../grants/principals.js';
import type { NonceUse } from '../secrets/nonces.js';
import type { SourceRow } from '../sources/source.js';
import { checkGrant } from './authenticate.js';
import { takeGroups } from './collect/aggregate.js';
import { type Flow, takePage, takeWindow, type Window } from './collect/page.js';
import { checkTables } from './decide.js';
import { dropRows } from './filter.js';
import { changeFields } from './mask.js';
import { planQuery } from './plan.js';
import { readSource } from './read.js';
import { recordDisclosure } from './record/disclosure.js';
import type { Permit, Plan, Released, Sought } from './types.js';

const ATTEMPTS = 4;

/** Chooses, among the rows that a plan would give, those that a stream has not had. */
export interface Follower {
  steer(permit: Permit, plan: Plan): Promise<Plan>;
  take(flow: Flow): Promise<Released>;
}

export interface Asking<T> {
  door: 'get-data' | 'cache-fill' | 'ngsi' | 'console' | 'subscription' | 'group' | 'counter' | 'proof';
  /** The door has proved that the caller holds it. */
  grant: Grant | Pass;
  /** The request's, where it has one. A page whose nonce has been used does not leave. */
  nonce?: NonceUse;
  /** Of several, those that the tables or rules deny are left out, unless that is all of them. */
  selections: Sought[];
  /** Without one, a page of the first selection is taken, or its aggregate. */
  window?: Window;
  /** In place of that: it takes what is new to a stream. */
  follower?: Follower;
  /** Rows that the source has sent by itself, in place of those that it would be asked for. */
  given?: SourceRow[];
  /** Where nothing leaves, no entry is written: a stream asks all the time. */
  quiet?: boolean;
  /** Whether the page may go to the platform's cache, where the tables allow that. */
  cache: boolean;
  seal(released: Released): T | Promise<T>;
}

/** The one way out. Every row that an application gets, by any door, passes these steps; an error in any denies. */
export async function release<T>(gateway: Gateway, asking: Asking<T>): Promise<T> {
  // Steps 1 to 6. Where a change has overtaken them, they begin again.
  const released = await untilSettled(() => takeAndRecord(gateway, asking));
  // 7. Seal; the door sends.
  return asking.seal(released);
}

async function takeAndRecord(gateway: Gateway, asking: Asking<unknown>): Promise<Released | false> {
  const first = asking.selections[0]!;
  const flows = await eachAllowed(asking.selections, async (sought): Promise<Flow> => {
    // 1 and 2. Who is asking, and what the tables and rules let that grant have.
    const { permit, plan: whole } = await permitted(
      gateway,
      asking.grant,
      sought,
      sought.aggregate ? 'aggregate' : 'read',
      asking.cache,
    );
    const plan = asking.follower ? await asking.follower.steer(permit, whole) : whole;
    // 3. Read from the source.
    const read = asking.given ? Readable.from([asking.given]) : readSource(plan, gateway.clock);
    // 4. Drop rows.
    const kept = dropRows(read, plan);
    // 5. Change fields. Only what is left is filtered, sorted and counted.
    return { permit, plan, batches: changeFields(kept, plan) };
  });
  const released = await (asking.follower
    ? asking.follower.take(flows[0]!)
    : asking.window
      ? takeWindow(flows, asking.window)
      : first.aggregate
        ? takeGroups(gateway, flows[0]!, first)
        : takePage(flows[0]!));
  // 6. Record the disclosure, durably.
  return (await recordDisclosure(gateway, asking, released)) && released;
}

/** Steps 1 and 2, which a write or a capability passes as a read does. */
export async function permitted(
  gateway: Gateway,
  grant: Grant | Pass,
  sought: Sought,
  deed: Action,
  cache = false,
): Promise<Pick<Flow, 'permit' | 'plan'>> {
  const holder = await checkGrant(gateway, grant, sought.dataId);
  const permit = await checkTables(gateway, holder, sought, deed, cache);
  return { permit, plan: await planQuery(gateway, permit, sought) };
}

/** Does some work again for as long as it says, with false, that a change has overtaken it. */
export async function untilSettled<T>(work: () => Promise<T | false>): Promise<T> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const result = await work();
    if (result !== false) return result;
  }
  throw new SekishoError('source-unavailable', 'Consent or the tables kept changing during the request. Try again.');
}

export async function eachAllowed<Given, Result>(
  all: readonly Given[],
  work: (one: Given) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let denial: Error | undefined;
  for (const one of all) {
    try {
      results.push(await work(one));
    } catch (error) {
      if (codeOf(error) !== 'policy-denied') throw error;
      denial ??= error as Error;
    }
  }
  if (denial && results.length === 0) throw denial;
  return results;
}
