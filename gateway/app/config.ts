import { readCell } from '../../formats/cells/cell-error.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import { configSchema, type PartyConfig, readConfig } from '../../home/config.js';
import { CALLER_SETTINGS, type CallerSettings } from '../../policies/site.js';
import { Issues } from '../../protocol/input/issues.js';
import { closed, FLAG, TEXT } from '../../protocol/input/schema.js';
import { COUNTRY, PARTY_NAME } from '../../protocol/names.js';
import { MEMBER_SETTINGS, type MemberConfig } from '../../runtime/config.js';
import { CONSOLE_SCHEMA, type ConsoleSettings } from '../../runtime/console/settings.js';
import { CONSENT_SETTINGS, type ConsentSettings } from '../consent/terms.js';
import { NGSI_SCHEMA, type NgsiSettings } from '../endpoints/ngsi/settings.js';
import { COAP_SCHEMA, type CoapSettings } from '../features/devices/settings.js';
import { checkStreams, STREAMS_SCHEMA, type StreamSetting } from '../features/groups/settings.js';
import { checkRetention, RETENTION_SCHEMA, type RetentionSettings } from '../features/witness/retention.js';
import { type FileSettings, OWNER_LIST_SCHEMA } from '../sources/files/settings.js';
import { dataSchema, MODEL_SCHEMA } from '../sources/settings.js';
import { checkSourceSettings, SOURCE_KINDS, type SourceSetting } from './source-kinds.js';

const WIDEST_WINDOW_MS = 10 * 60_000;

/** What a gateway offers, and to whom. A federation file has the same under each gateway, with the model beside them. */
export interface OfferSettings extends FileSettings, ConsentSettings, CallerSettings {
  data: Record<string, SourceSetting>;
  /** A group of privacy data with fewer owners is withheld. */
  minimumOwners?: number;
  /** False where no page goes to the platform's cache with a token, unasked. */
  cacheFill?: boolean;
  ngsi?: NgsiSettings;
  coap?: CoapSettings;
  streams?: Record<string, StreamSetting>;
}

export const OFFER_SETTINGS = {
  data: dataSchema(SOURCE_KINDS),
  owners: OWNER_LIST_SCHEMA,
  ...CONSENT_SETTINGS,
  ...CALLER_SETTINGS,
  minimumOwners: { type: 'integer', minimum: 1 },
  cacheFill: FLAG,
  ngsi: NGSI_SCHEMA,
  coap: COAP_SCHEMA,
  streams: STREAMS_SCHEMA,
};

export interface GatewayConfig extends PartyConfig<'gateway'>, MemberConfig, OfferSettings {
  /** The one platform that may call. Left out, any that a trusted anchor has certified. */
  platform?: { name: string; country: string };
  /** How far a request's time stamp may be from this gateway's clock. */
  timestampWindow: string;
  minimumOwners: number;
  console?: ConsoleSettings;
  /** Left out, no entry of the log is archived unless an admin does it. */
  audit?: RetentionSettings;
}

export const gatewayConfigSchema = configSchema<GatewayConfig>('gateway', MEMBER_SETTINGS.required, {
  ...MEMBER_SETTINGS.optional,
  platform: closed({ name: PARTY_NAME, country: COUNTRY }),
  timestampWindow: { ...TEXT, default: '60s' },
  model: { ...MODEL_SCHEMA, default: {} },
  ...OFFER_SETTINGS,
  minimumOwners: { ...OFFER_SETTINGS.minimumOwners, default: 5 },
  console: CONSOLE_SCHEMA,
  audit: RETENTION_SCHEMA,
});

export function readGatewayConfig(home: string): GatewayConfig {
  const yaml = readConfig(home, 'gateway', gatewayConfigSchema);
  const { value: config } = yaml;
  const issues = new Issues();
  checkSourceSettings(config, (path, ofKey) => yaml.placeOf(path, ofKey), issues);
  checkStreams(config, (path) => yaml.placeOf(path), issues);
  if (config.audit) checkRetention(config.audit, yaml.placeOf(['audit', 'retention']), issues);
  const place = yaml.placeOf(['timestampWindow']);
  const window = readCell(config.timestampWindow, parsePeriod, issues, () => place);
  if (window && (window.ms === 0 || window.ms > WIDEST_WINDOW_MS))
    issues.add(place, 'The window must be from 1s to 10min.');
  issues.throwIfAny();
  return config;
}
