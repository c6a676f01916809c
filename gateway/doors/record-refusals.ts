import { SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { writeInGroup } from '../../runtime/database/group-commit.js';
import { loggable } from '../../runtime/log.js';
import type { RefusalEvent } from '../audit/entries.js';
import { append } from '../audit/log.js';
import type { Gateway } from '../gateway.js';

/** What a door has learnt of a request so far. */
export type Known = Omit<RefusalEvent, 'kind' | 'door' | 'code' | 'reason'>;

/** Runs a door, and has its refusal in the audit log before the caller hears of it. */
export async function recordingRefusals<T>(
  gateway: Gateway,
  door: string,
  work: (known: Known) => Promise<T>,
): Promise<T> {
  const known: Known = {};
  try {
    return await work(known);
  } catch (error) {
    if (error instanceof SekishoError && !(error instanceof InputError)) {
      await writeInGroup(gateway.db, (tx) => append(tx, refusalEvent(door, known, error), gateway.clock())).catch(
        (cause) => gateway.log.error(loggable(cause), 'a refusal was not recorded'),
      );
    }
    throw error;
  }
}

/** The text of a wrong query may quote its conditions, and so values of rows. Of that, only the code is kept. */
export function refusalEvent(door: string, known: Known, { code, kind, message }: SekishoError): RefusalEvent {
  return { kind: 'refusal', door, code, ...known, reason: kind === 'refused' ? message.slice(0, 1000) : undefined };
}
