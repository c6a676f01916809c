import { configSchema, type PartyConfig } from '../../home/config.js';
import { COAP_URL } from '../../protocol/devices/coap.js';
import { HTTPS_URL, PARTY_NAME } from '../../protocol/names.js';

/** `name` is the device's id. Enrolment writes all of it. */
export interface DeviceConfig extends PartyConfig<'device'> {
  gateway: string;
  url: string;
  ca: string;
  coap?: string;
}

export const deviceConfigSchema = configSchema<DeviceConfig>(
  'device',
  { gateway: PARTY_NAME, url: HTTPS_URL, ca: HTTPS_URL },
  { coap: COAP_URL },
);
