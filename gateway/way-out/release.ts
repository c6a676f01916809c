import { codeOf, SekishoError } from '../../protocol/errors.js';
import type { Pass } from '../callers.js';
import type { Gateway } from '../gateway.js';
import type { Grant } from '../stores/grants.js';
import type { NonceUse } from '../stores/nonces.js';
import { changeFields } from './change-fields.js';
import { checkGrant } from './check-grant.js';
import { checkTables } from './check-tables.js';
import { dropRows } from './drop-rows.js';
import { planQuery } from './plan-query.js';
import { readSource } from './read-source.js';
import { recordDisclosure } from './record-disclosure.js';
import { takeGroups } from './take-groups.js';
import { type Flow, takePage, takeWindow, type Window } from './take-rows.js';
import type { Released, Sought } from './types.js';

const ATTEMPTS = 4;

export interface Asking<T> {
  door: 'get-data' | 'cache-fill' | 'ngsi' | 'console';
  /** The door has proved that the caller holds it. */
  grant: Grant | Pass;
  /** The request's, where it has one. A page whose nonce has been used does not leave. */
  nonce?: NonceUse;
  /** Of several, those that the tables or rules deny are left out, unless that is all of them. */
  selections: Sought[];
  /** Without one, a page of the first selection is taken, or its aggregate. */
  window?: Window;
  /** Whether the page may go to the platform's cache, where the tables allow that. */
  cache: boolean;
  seal(released: Released): T | Promise<T>;
}

/** The one way out. Every row that leaves the gateway, by any door, passes these steps; an error in any denies. */
export async function release<T>(gateway: Gateway, asking: Asking<T>, attempt = 1): Promise<T> {
  const first = asking.selections[0]!;
  const flows = await eachAllowed(asking.selections, async (sought): Promise<Flow> => {
    // 1. Who is asking.
    const holder = await checkGrant(gateway, asking.grant, sought.dataId);
    // 2. What the tables and rules let that grant have.
    const permit = await checkTables(gateway, holder, sought, sought.aggregate ? 'aggregate' : 'read', asking.cache);
    const plan = await planQuery(gateway, permit, sought);
    // 3. Read from the source.
    const read = readSource(plan, gateway.clock);
    // 4. Drop rows.
    const kept = dropRows(read, plan);
    // 5. Change fields. Only what is left is filtered, sorted and counted.
    return { permit, plan, batches: changeFields(kept, plan) };
  });
  const released = await (asking.window
    ? takeWindow(flows, asking.window)
    : first.aggregate
      ? takeGroups(flows[0]!, first, gateway.config.minimumOwners)
      : takePage(flows[0]!));
  // 6. Record the disclosure, durably. Where a change has overtaken the steps above, begin again.
  if (!(await recordDisclosure(gateway, asking, released))) {
    if (attempt < ATTEMPTS) return release(gateway, asking, attempt + 1);
    throw overtaken();
  }
  // 7. Seal; the door sends.
  return asking.seal(released);
}

export function overtaken(): SekishoError {
  return new SekishoError('source-unavailable', 'Consent or the tables kept changing during the request. Try again.');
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
