import type { Revocations } from '../../../runtime/revocations.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { HasEpochs } from '../../database/epochs.js';
import type { HasGrants } from '../../grants/grants.js';
import type { HasPolicy } from '../../policy/store.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import type { HasSources } from '../../sources/source.js';

/** What the steps of enforcement read. Each step picks the members that it uses. */
export interface EnforcementContext
  extends
    HasDatabase,
    HasConfig<{ minimumOwners: number }>,
    HasEpochs,
    HasKeys,
    HasPseudonyms,
    HasGrants,
    HasPolicy,
    HasSources {
  revocations: Pick<Revocations, 'verifyCaller'>;
}
