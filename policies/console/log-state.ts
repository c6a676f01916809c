import type { OverseenGateway, Told } from '../../protocol/console/oversight.js';
import type { LogState } from '../../protocol/console/report-routes.js';
import { codeOf } from '../../protocol/errors.js';
import { provesConsistency } from '../../protocol/merkle.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import { reasonOf } from './overseen.js';

/** Compares a log's head with the CA's countersignature, now. What it says of the stored entries is the gateway's own word. */
export async function stateOf(gateway: OverseenGateway, clock: Clock): Promise<LogState> {
  const seen = await gateway.countersigned();
  const known = {
    gateway: gateway.name,
    checkedAt: formatTime(clock()),
    countersigned: seen ? { size: seen.size, at: seen.at, signed: seen.signed } : null,
    breaks: seen?.breaks ?? [],
  };
  let head: Told<'head'>;
  try {
    head = await gateway.ask('head', { provedAt: seen?.size ?? 0 });
  } catch (error) {
    const reason = reasonOf(error);
    // A gateway of release 1 tells of a missing entry only by failing.
    const state = codeOf(error) === 'internal-error' ? 'no-head' : 'unreachable';
    return { ...known, state, reason, entries: null, onHold: false };
  }
  const { size: entries, onHold, check, archived, failure } = head;
  const told = { ...known, entries, onHold, check, archived };
  if (failure !== undefined) return { ...told, state: 'no-head', reason: failure };
  if (!seen) return { ...told, state: 'not-countersigned' };
  return { ...told, state: provesConsistency(seen, head, head.proof) ? 'verified' : 'mismatch' };
}
