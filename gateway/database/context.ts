import type { PartyConfig } from '../../home/config.js';
import type { TrustFolder } from '../../home/trust-folder.js';
import type { Identity } from '../../protocol/certificates/certificate.js';
import type { Clock } from '../../protocol/time.js';
import type { Log } from '../../runtime/log.js';
import type { GatewayDatabase } from './schema.js';

// A function names the few `Has…` interfaces that it uses. Each stands beside the part that it gives access to, and only
// app/ knows the object that has them all.

export interface HasDatabase {
  db: GatewayDatabase;
  clock: Clock;
}

/** The gateway's name and country, and the settings of one part. */
export interface HasConfig<Settings = unknown> {
  config: PartyConfig<'gateway'> & Settings;
}

export interface HasIdentity {
  identity: () => Identity;
  trust: TrustFolder;
  clock: Clock;
}

export interface HasLog {
  log: Log;
}
