import { SekishoError } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { isPassing } from '../../../protocol/transport/problem.js';
import type { Traced } from '../../../runtime/https/main-routes.js';
import { loggable } from '../../../runtime/log.js';
import type { Gateway } from '../../app/gateway.js';
import { askerOf, type RefusalEvent } from '../../audit/entries.js';
import type { NonceUse } from '../../secrets/nonces.js';

/** What a door has learnt of a request so far. */
export interface Known extends Traced, Pick<RefusalEvent, 'claimed' | 'grant' | 'revealed'> {
  nonce?: NonceUse;
}

/** Runs a door, and has its refusal in the audit log before the caller hears of it. */
export async function recordingRefusals<T>(
  gateway: Gateway,
  door: string,
  known: Known,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    // A caller that is over its rate must not be able to make the gateway write.
    if (error instanceof SekishoError && !(error instanceof InputError) && !isPassing(error.code)) {
      await gateway.journal
        .add({ entries: [{ event: refusalEvent(door, known, error) }], nonce: known.nonce })
        .catch((cause) => gateway.log.error(loggable(cause), 'a refusal was not recorded'));
    }
    throw error;
  }
}

/** The text of a wrong query may quote its conditions, and so values of rows. Of that, only the code is kept. */
export function refusalEvent(
  door: string,
  { holder, claimed, grant, dataId, revealed }: Known,
  { code, kind, message }: SekishoError,
): RefusalEvent {
  const who = holder ? askerOf(holder) : { claimed };
  return {
    kind: 'refusal',
    door,
    code,
    ...who,
    grant,
    dataId,
    revealed,
    reason: kind === 'refused' ? message.slice(0, 1000) : undefined,
  };
}
