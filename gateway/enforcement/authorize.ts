import { write } from '../../runtime/database/database.js';
import { requesterOf, type TokenEvent, type WriteEvent } from '../audit/entries.js';
import type { NewEntry } from '../audit/log.js';
import { commitTo } from '../audit/owners/commitment.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Principal } from '../grants/principals.js';
import type { SourceRow } from '../sources/source.js';
import { Owners } from './collect/owners.js';
import type { Enforcer } from './enforcer.js';
import { disclosureEntry, ownersForLog, type Recording } from './record/disclosure.js';
import { commit } from './record/journal.js';
import type { Guard } from './record/recheck.js';
import { OVERTAKEN, untilSettled } from './steps/attempts.js';
import { openerFor, type OpenTarget, Target } from './target.js';

/** One change to a source. */
export interface Write extends Pick<WriteEvent, 'action' | 'fields'> {
  target: Target;
  /** Every row that it touches, as it is and as it would be. */
  rows: SourceRow[];
  /** How many rows that changes. */
  count: number;
  /** Whose they are, where the model may have no field to say so. */
  owner?: string;
}

type ChangeRequest = Pick<Recording, 'endpoint' | 'nonce'> & { principal: Principal };

interface PreparedWrites {
  writes: Write[];
  /** Makes the change in the gateway's own database, in the transaction that records it. */
  store?: (tx: GatewayDatabase) => Promise<unknown>;
  /** Makes it at another server, once it has been recorded. */
  send?: () => Promise<void>;
}

/**
 * Every change to a source passes here: each row must be one that policy and consent let the action touch, before the change and
 * after it. All of the writes are checked and logged before any is made. `prepare` is called anew for each attempt.
 */
export async function authorizeWrite(
  enforcer: Enforcer,
  request: ChangeRequest,
  prepare: (open: OpenTarget) => Promise<PreparedWrites>,
): Promise<void> {
  const { writes, send } = await untilSettled(async () => {
    const prepared = await prepare(openerFor(enforcer, request.principal));
    const { of } = await enforcer.pseudonyms();
    const guards: Guard[] = [];
    const entries: NewEntry[] = [];
    for (const one of prepared.writes) {
      const { target, rows, count, owner } = one;
      if ((await target.allowed(rows)).length < rows.length)
        throw target.decision.refuse(
          'policy-denied',
          'the rules, or the lack of consent, do not let it change these rows',
        );
      const owners = Owners.of(rows, target.ownerAt);
      if (owner !== undefined) owners.all.add(owner);
      guards.push({ access: Target.accessOf(target), owners, charge: count });
      entries.push(writeEntry(request.endpoint, one, [...owners.all].map(of).sort()));
    }
    const outcome = await commit(enforcer.journal, { entries, guards, nonce: request.nonce, change: prepared.store });
    return outcome === OVERTAKEN ? outcome : prepared;
  });
  if (!send) return;
  try {
    await send();
  } finally {
    // The platform may have cached these data IDs' pages, and even a failure may have changed some rows.
    await write(enforcer.db, (tx) => renewEpochs(tx, [...new Set(writes.map(({ target }) => target.decision.dataId))]));
  }
}

interface PreparedCapability<T> {
  owner: string;
  /** `discloses` where the capability lets its holder read outside the gateway. */
  targets: { target: Target; discloses: boolean }[];
  event: TokenEvent;
  /** What else must still be true in the transaction that records it. */
  confirm: (tx: GatewayDatabase) => Promise<boolean>;
  store?: (tx: GatewayDatabase) => Promise<unknown>;
  result: T;
}

/** The same for a right to one owner's data that is used later. What it lets be read passes no gateway, so that is logged now. */
export function authorizeCapability<T>(
  enforcer: Enforcer,
  request: ChangeRequest,
  prepare: (open: OpenTarget) => Promise<PreparedCapability<T>>,
): Promise<T> {
  return untilSettled(async () => {
    const { owner, targets, event, confirm, store, result } = await prepare(openerFor(enforcer, request.principal));
    const pseudonyms = await enforcer.pseudonyms();
    const rows = [{ key: 0, values: [], real: { owner, coarse: false } }];
    const owners = Owners.of(rows, -1);
    const guards: Guard[] = [];
    const entries: NewEntry[] = [{ event }];
    for (const { target, discloses } of targets) {
      const access = Target.accessOf(target);
      if (!(await target.hasConsent(owner))) throw target.decision.refuse('policy-denied', 'its owner has not agreed');
      guards.push({ access, owners });
      const disclosure = { owners, rows, fields: access.plan.shown };
      if (discloses)
        entries.push(
          disclosureEntry(
            enforcer.config,
            request,
            access,
            disclosure,
            await ownersForLog(enforcer.db, pseudonyms, access, disclosure),
          ),
        );
    }
    const outcome = await commit(enforcer.journal, { entries, guards, nonce: request.nonce, confirm, change: store });
    return outcome === OVERTAKEN ? outcome : result;
  });
}

function writeEntry(endpoint: string, { target, action, fields, count }: Write, pseudonyms: string[]): NewEntry {
  const { subject, principal, dataId, versions, rules } = target.decision;
  const event: WriteEvent = {
    kind: 'write',
    door: endpoint,
    ...requesterOf(subject),
    grant: principal.id,
    dataId,
    action,
    fields,
    rows: count,
    owners: commitTo(pseudonyms),
    policy: versions,
    rules: rules.length === 0 ? undefined : rules,
  };
  return { event, pseudonyms };
}
