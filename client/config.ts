import { configSchema, type PartyConfig } from '../home/config.js';
import { ADDRESSES_SCHEMA, DATA_BY_COUNTRY_SCHEMA } from '../protocol/certificates/profile.js';
import { HTTPS_URL, IDENTIFIER } from '../protocol/names.js';

/** `type`, `addresses` and `wants` are what the application asks its CA for. Its certificate says what it got. */
export interface ApplicationConfig extends PartyConfig<'application'> {
  ca: string;
  platform: string;
  type: string;
  addresses: string[];
  wants: Record<string, string[]>;
}

export const applicationConfigSchema = configSchema<ApplicationConfig>(
  'application',
  {
    ca: HTTPS_URL,
    platform: HTTPS_URL,
    type: IDENTIFIER,
    addresses: { ...ADDRESSES_SCHEMA, minItems: 1 },
    wants: DATA_BY_COUNTRY_SCHEMA,
  },
  {},
);
