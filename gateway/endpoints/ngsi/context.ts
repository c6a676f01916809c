import type { HasConfig, HasDatabase, HasLog } from '../../database/context.js';
import type { HasEnforcer } from '../../enforcement/index.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import type { HasSources } from '../../sources/source.js';
import type { NgsiSettings } from './settings.js';

/** What the NGSIv2 endpoint needs once a caller has been recognised. */
export type NgsiContext = HasDatabase &
  HasKeys &
  HasPseudonyms &
  HasSources &
  HasEnforcer &
  HasLog &
  HasConfig<{ ngsi?: NgsiSettings }>;
