import { SekishoError } from '../../protocol/errors.js';
import type { Selection } from '../../protocol/messages/get-data.js';
import type { Gateway } from '../gateway.js';
import type { Grant } from '../stores/grants.js';
import type { NonceUse } from '../stores/nonces.js';
import { changeFields } from './change-fields.js';
import { checkGrant } from './check-grant.js';
import { checkTables } from './check-tables.js';
import { dropRows } from './drop-rows.js';
import { cursorAfter, takePage } from './paging.js';
import { planQuery } from './plan-query.js';
import { readSource } from './read-source.js';
import { recordDisclosure } from './record-disclosure.js';
import type { Release, Released } from './types.js';

const ATTEMPTS = 4;

export interface Asking<T> {
  door: Release['door'];
  /** The door has proved that the caller holds it. */
  grant: Grant;
  /** The request's, where it has one. A page whose nonce has been used does not leave. */
  nonce?: NonceUse;
  selection: Selection;
  /** Whether the page may go to the platform's cache, where the tables allow that. */
  cache: boolean;
  seal(released: Released): T | Promise<T>;
}

/** The one way out. Every row that leaves the gateway, by any door, passes these steps; an error in any denies. */
export async function release<T>(gateway: Gateway, asking: Asking<T>, attempt = 1): Promise<T> {
  // 1. Who is asking.
  const holder = await checkGrant(gateway, asking.grant, asking.selection.dataId);
  // 2. What the tables let that grant have.
  const permit = await checkTables(gateway, holder, asking.selection, asking.cache);
  const plan = await planQuery(gateway, permit, asking.selection);
  // 3. Read from the source.
  const read = readSource(plan, gateway.clock);
  // 4. Drop rows.
  const { rows, more } = await takePage(dropRows(read, plan), plan);
  // 5. Change fields.
  const page = { ...changeFields(rows, plan), next: more ? await cursorAfter(gateway, plan, rows.at(-1)!) : null };
  // 6. Record the disclosure, durably. Where a change has overtaken the steps above, begin again.
  if (!(await recordDisclosure(gateway, { door: asking.door, nonce: asking.nonce, permit, plan, rows }))) {
    if (attempt < ATTEMPTS) return release(gateway, asking, attempt + 1);
    throw new SekishoError(
      'source-unavailable',
      'Consent or the tables kept changing while the page was read. Try again.',
    );
  }
  // 7. Seal; the door sends.
  return asking.seal({ page, permit });
}
