import { TrustFolder } from '../protocol/home/trust-folder.js';
import type { Clock } from '../protocol/time.js';
import { openDatabase } from '../runtime/database/database.js';
import { type GatewayConfig, readGatewayConfig } from './config.js';
import { PolicyStore } from './stores/policies.js';
import { GATEWAY_MIGRATIONS, type GatewayDatabase, type GatewayTables } from './stores/schema.js';

/** A gateway's home as an operator's commands use it. The running gateway reads the same database on each request. */
export interface GatewayHome {
  home: string;
  config: GatewayConfig;
  db: GatewayDatabase;
  trust: TrustFolder;
  policies: PolicyStore;
  clock: Clock;
}

export async function openGatewayHome(home: string, clock: Clock): Promise<GatewayHome> {
  const config = readGatewayConfig(home);
  const db = await openDatabase<GatewayTables>(home, GATEWAY_MIGRATIONS);
  const trust = new TrustFolder(home, config.name);
  return {
    home,
    config,
    db,
    trust,
    policies: new PolicyStore(db, config, () => trust.anchorOf(config.country)),
    clock,
  };
}
