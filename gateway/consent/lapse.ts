import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { write } from '../../runtime/database/database.js';
import type { HasConfig, HasDatabase } from '../database/context.js';
import type { HasPseudonyms } from '../secrets/pseudonyms.js';
import { hasLapsedConsent, lapsedConsent, storeDecision } from './decisions.js';
import { limitsOf } from './holds.js';
import { recordsOf } from './records.js';
import { type ConsentSettings, consentTermsOf } from './terms.js';

const BATCH = 500;

/** Records the end of each Yes whose end date has come, which also ends the pages that were cached under it. */
export async function endLapsedConsent(
  gateway: HasDatabase & HasPseudonyms & HasConfig<ConsentSettings>,
): Promise<void> {
  const { db, config, clock } = gateway;
  while (await hasLapsedConsent(db, clock())) {
    const pseudonyms = await gateway.pseudonyms();
    await write(db, async (tx) => {
      for (const { owner, type, data_id: dataId, ...stored } of await lapsedConsent(tx, clock(), BATCH)) {
        const given = (await recordsOf(tx, owner)).findLast(
          (record) => record.type === type && record.dataId === dataId,
        );
        const terms = { ...(given?.terms ?? consentTermsOf(config, {}, '')), method: 'end date' };

        await storeDecision(
          tx,
          {
            owner,
            type,
            dataId,
            answer: 'expired',
            ...limitsOf(stored),
            terms,
            pseudonym: pseudonyms.of(owner),
            by: 'gateway',
          },
          clock(),
        );
      }
    });
    await yieldToEventLoop();
  }
}
