import { SekishoError } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { isPassing } from '../../../protocol/transport/problem.js';
import type { Traced } from '../../../runtime/https/main-routes.js';
import { loggable } from '../../../runtime/log.js';
import { type RefusalEvent, requesterOf } from '../../audit/entries.js';
import type { HasLog } from '../../database/context.js';
import type { NonceUse } from '../../secrets/nonces.js';
import type { HasJournal } from './journal.js';

/** What an endpoint has learnt of a request so far. */
export interface RequestFacts extends Traced, Pick<RefusalEvent, 'claimed' | 'grant' | 'revealed'> {
  nonce?: NonceUse;
}

/** Runs an endpoint's work, and has its refusal in the audit log before the caller hears of it. */
export async function recordingRefusals<T>(
  enforcer: HasJournal & HasLog,
  endpoint: string,
  facts: RequestFacts,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    // A caller that is over its rate must not be able to make the gateway write.
    if (error instanceof SekishoError && !(error instanceof InputError) && !isPassing(error.code)) {
      await recordRefusal(enforcer, endpoint, facts, error).catch((cause) =>
        enforcer.log.error(loggable(cause), 'a refusal was not recorded'),
      );
    }
    throw error;
  }
}

export async function recordRefusal(
  { journal }: HasJournal,
  endpoint: string,
  facts: RequestFacts,
  error: SekishoError,
): Promise<void> {
  await journal.add({ entries: [{ event: refusalEvent(endpoint, facts, error) }], nonce: facts.nonce });
}

/** The text of a wrong query may quote its conditions, and so values of rows. Of that, only the code is kept. */
export function refusalEvent(
  endpoint: string,
  { holder, claimed, grant, dataId, revealed }: RequestFacts,
  { code, kind, message }: SekishoError,
): RefusalEvent {
  const who = holder ? requesterOf(holder) : { claimed };
  return {
    kind: 'refusal',
    door: endpoint,
    code,
    ...who,
    grant,
    dataId,
    revealed,
    reason: kind === 'refused' ? message.slice(0, 1000) : undefined,
  };
}
