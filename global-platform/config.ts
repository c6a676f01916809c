import { configSchema, type PartyConfig } from '../home/config.js';
import { MEMBER_SETTINGS, type MemberConfig } from '../runtime/config.js';

export interface PlatformConfig extends PartyConfig<'platform'>, MemberConfig {
  /** The cache of each application. Past it, that application's oldest pages go. */
  cacheMegabytes: number;
}

export const platformConfigSchema = configSchema<PlatformConfig>('platform', MEMBER_SETTINGS.required, {
  ...MEMBER_SETTINGS.optional,
  cacheMegabytes: { type: 'number', minimum: 0, default: 256 },
});
