import { lookUp } from '../../../protocol/names.js';
import { write } from '../../../runtime/database/database.js';
import { renewEpochs } from '../../database/epochs.js';
import { readFact, writeFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';

/** Why the latest state of a data ID's files is not loaded. Undefined where it is. */
export async function faultOf(db: GatewayDatabase, name: string): Promise<string | undefined> {
  return lookUp((await readFact(db, 'sourceFaults')) ?? {}, name);
}

export async function noteFault(db: GatewayDatabase, name: string, fault: string | undefined): Promise<void> {
  if ((await faultOf(db, name)) === fault) return;
  await write(db, async (tx) => {
    const faults = (await readFact(tx, 'sourceFaults')) ?? {};
    const others = Object.entries(faults).filter(([other]) => other !== name);
    await writeFact(tx, 'sourceFaults', Object.fromEntries(fault === undefined ? others : [...others, [name, fault]]));
    // Answers say whether they are stale, though not why.
    if (fault === undefined || lookUp(faults, name) === undefined) await renewEpochs(tx, [name]);
  });
}
