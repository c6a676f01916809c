import type { KnownApplications } from '../../policies/background.js';
import type { HasConfig, HasDatabase } from '../database/context.js';
import { listApiKeys } from '../grants/api-keys.js';
import { holdersOf } from '../grants/grants.js';
import type { HasPolicy } from './store.js';

const MOST_HOLDERS = 100_000;

/** The part of the NGSIv2 endpoint's settings that names applications. */
export interface OauthClientSettings {
  ngsi?: { oauth?: { clients: Record<string, { application: string; country: string }> } };
}

/** The applications that hold a grant or an API key, and those that the configuration names. */
export async function knownApplications({
  db,
  config,
  site,
}: HasDatabase & HasPolicy & HasConfig<OauthClientSettings>): Promise<KnownApplications> {
  const configured = [...(site.callers ?? []), ...Object.values(config.ngsi?.oauth?.clients ?? {})];
  const stored = [...(await holdersOf(db, Object.keys(site.model), MOST_HOLDERS)), ...(await listApiKeys(db))];
  return {
    applications: [
      ...stored.map(({ name, country }) => ({ name, country })),
      ...configured.map(({ application, country }) => ({ name: application, country })),
    ],
  };
}
