import { readConfig } from '../home/config.js';
import { followIdentity } from '../home/identity.js';
import { TrustFolder } from '../home/trust-folder.js';
import type { Identity } from '../protocol/certificates/certificate.js';
import type { Clock } from '../protocol/time.js';
import { openDatabase } from '../runtime/database/database.js';
import { type PlatformConfig, platformConfigSchema } from './config.js';
import { PLATFORM_MIGRATIONS, type PlatformDatabase } from './schema.js';

export interface Platform {
  config: PlatformConfig;
  home: string;
  identity: () => Identity;
  trust: TrustFolder;
  db: PlatformDatabase;
  clock: Clock;
}

export async function openPlatform(home: string, clock: Clock): Promise<Platform> {
  const config = readConfig(home, 'platform', platformConfigSchema).value;
  const identity = followIdentity(home);
  const trust = new TrustFolder(home, 'The platform');
  trust.current().verify(identity().presented, config, clock());
  // A power cut can cost the last few commits, which hold only cache hits and what can be fetched again.
  return {
    home,
    config,
    identity,
    trust,
    db: await openDatabase(home, config, PLATFORM_MIGRATIONS, { durable: false }),
    clock,
  };
}
