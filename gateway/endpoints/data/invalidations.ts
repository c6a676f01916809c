import { setTimeout as sleep } from 'node:timers/promises';
import type { Feed } from '../../../protocol/messages/directory.js';
import { digest } from '../../../protocol/suites.js';
import { endLapsedConsent } from '../../consent/lapse.js';
import type { ConsentSettings } from '../../consent/terms.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { HasEpochs } from '../../database/epochs.js';
import type { HasPolicy } from '../../policy/store.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';

const LOOK_EVERY_MS = 50;
/** About a second: the platform must hear from us well within its five. */
const LOOKS = 20;

/** The feed of invalidations. A caller that knows its present state waits a moment for the next. */
export async function readFeed(
  gateway: HasDatabase & HasEpochs & HasPolicy & HasPseudonyms & HasConfig<ConsentSettings>,
  knownTag: unknown,
  stopping: AbortSignal,
): Promise<Feed> {
  const { db, config } = gateway;
  // Where either fails, the platform hears nothing, and so stops serving privacy data.
  gateway.policies.checkUpToDate();
  await endLapsedConsent(gateway);
  for (let look = 0; ; look++) {
    const epochs = await gateway.epochs.all(db);
    const tag = digest(JSON.stringify(epochs)).slice(0, 32);
    const feed = { name: config.name, country: config.country, epochs, tag };
    if (tag !== knownTag || look === LOOKS) return feed;
    await sleep(LOOK_EVERY_MS);
    if (stopping.aborted) return feed;
  }
}
