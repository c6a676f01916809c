import { configSchema, type PartyConfig } from '../home/config.js';
import { FLAG, listOf } from '../protocol/input/schema.js';
import { IDENTIFIER } from '../protocol/names.js';
import { DEFAULT_SUITE, SUITE_NAMES, type SuiteName } from '../protocol/suites.js';
import { SERVER_SETTINGS, type ServerConfig } from '../runtime/config.js';
import { CONSOLE_SCHEMA, type ConsoleSettings } from '../runtime/console/settings.js';

export interface CaConfig extends PartyConfig<'ca'>, ServerConfig {
  /** The cipher and MAC that this country's gateways use. It is published with the basic policy. */
  suite: SuiteName;
  /** The model's data IDs. Given these, a misspelt column of a table is refused. */
  dataIds?: string[];
  /** False sends every renewal through the operator, as a new request. */
  renewal: boolean;
  console?: ConsoleSettings;
}

export const caConfigSchema = configSchema<CaConfig>('ca', SERVER_SETTINGS.required, {
  ...SERVER_SETTINGS.optional,
  suite: { enum: SUITE_NAMES, default: DEFAULT_SUITE },
  dataIds: listOf(IDENTIFIER),
  renewal: { ...FLAG, default: true },
  console: CONSOLE_SCHEMA,
});
