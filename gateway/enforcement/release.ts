import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Page } from '../../protocol/messages/get-data.js';
import { formatTime } from '../../protocol/time.js';
import type { AuditEntry, DisclosureEvent } from '../audit/entries.js';
import type { Principal } from '../grants/principals.js';
import type { SourceRow } from '../sources/source.js';
import { collectAggregate } from './collect/aggregate.js';
import type { Collector } from './collect/collector.js';
import { collectPage } from './collect/page.js';
import type { Enforcer } from './enforcer.js';
import { recordDisclosures, type Recording } from './record/disclosure.js';
import { openAccess } from './steps/access.js';
import { eachAllowed, OVERTAKEN, untilSettled } from './steps/attempts.js';
import { cursorContextOf, formatPage, sealCursor } from './steps/cursors.js';
import type { Decision } from './steps/decide.js';
import type { MaskedRow } from './steps/mask.js';
import type { EndpointSelection } from './steps/plan.js';
import { BatchReader } from './steps/read.js';

export interface AccessRequest extends Recording {
  /** The endpoint has proved that the caller is this. */
  principal: Principal;
  /** Of several, those that policy denies are left out, unless that is all of them. */
  selections: EndpointSelection[];
  /** Rows that the source has sent by itself, in place of those that it would be asked for. */
  given?: SourceRow[];
}

export interface Released<Answer> {
  answer: Answer;
  /** Of the first data ID. */
  decision: Decision;
  /** How current that one's source is. */
  currency: Pick<Page, 'asOf' | 'stale'>;
  /** What the log says of it. */
  entries: AuditEntry<DisclosureEvent>[];
}

/** Every row, count or statistic that leaves a gateway passes these steps. An error in any of them denies. */
export function release<Answer>(
  enforcer: Enforcer,
  request: AccessRequest,
  collector: Collector<Answer>,
): Promise<Released<Answer>> {
  const { principal, selections, given } = request;
  return untilSettled(async () => {
    const begunAt = enforcer.clock();
    // Authenticate, decide and plan.
    const accesses = await eachAllowed(selections, (selection) =>
      openAccess(enforcer, principal, selection, collector.action),
    );
    const collection = await collector.start(accesses.map(({ decision, plan }) => ({ decision, plan })));
    const plans = collection.plans ?? accesses.map(({ plan }) => plan);

    reading: for (const [index, plan] of plans.entries()) {
      const { filter, mask } = accesses[index]!;
      const reader = new BatchReader(plan, filter.consenting, enforcer.clock);
      while (!reader.isDone) {
        // Read, filter and mask. The caller's own conditions see only what is left.
        const masked = mask(await filter.allowed(given ?? (await reader.next())), filter.consenting?.coarse);
        // Collect.
        if (plan.names) collection.addNamed?.(await matching(masked, plan.names), index);
        if (!collection.add(plan.matches ? await matching(masked, plan.matches) : masked, index)) break reading;
        if (given) break;
      }
    }

    // Record durably, in a transaction that first checks that nothing has changed.
    const { answer, disclosures } = collection.finish();
    const entries = await recordDisclosures(enforcer, request, accesses, disclosures);
    if (entries === OVERTAKEN) return entries;
    const { decision, plan } = accesses[0]!;
    const { asOf = begunAt, stale } = plan.source.freshness ?? {};
    return { answer, decision, entries, currency: { asOf: formatTime(asOf), stale: stale || undefined } };
  });
}

/** A selection's page of rows with its cursor, or its aggregate, in the form in which it travels. */
export async function releasePage(
  enforcer: Enforcer,
  request: Omit<AccessRequest, 'selections'>,
  selection: EndpointSelection,
): Promise<Released<Page>> {
  const ofOne = { selections: [selection], ...request };
  if (selection.aggregate) {
    const { answer, ...released } = await release(enforcer, ofOne, {
      action: 'aggregate',
      start: ([read]) => collectAggregate(read!, selection),
    });
    return { ...released, answer: { ...answer, ...released.currency } };
  }
  const { answer, ...released } = await release(enforcer, ofOne, {
    action: 'read',
    start: ([read]) => collectPage(read!),
  });
  const { plan, rows, more, end } = answer;
  const next = more
    ? await sealCursor(enforcer, cursorContextOf(released.decision.subject, selection), plan, end!)
    : null;
  return { ...released, answer: { ...formatPage(plan, rows, next), ...released.currency } };
}

/** A caller's patterns can be slow, and other requests are let in meanwhile. */
async function matching(rows: MaskedRow[], matches: (row: MaskedRow) => boolean): Promise<MaskedRow[]> {
  const kept: MaskedRow[] = [];
  let since = performance.now();
  for (const row of rows) {
    if (matches(row)) kept.push(row);
    if (performance.now() - since > 10) since = await yieldToEventLoop().then(() => performance.now());
  }
  return kept;
}
