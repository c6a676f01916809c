import { userInfo } from 'node:os';
import { followIdentity } from '../home/identity.js';
import { TrustFolder } from '../home/trust-folder.js';
import type { Identity } from '../protocol/certificates/certificate.js';
import type { Clock } from '../protocol/time.js';
import { openDatabase } from '../runtime/database/database.js';
import { Vault } from '../runtime/vault.js';
import { type GatewayConfig, readGatewayConfig } from './config.js';
import { GrantStore } from './stores/grants.js';
import { KeyStore } from './stores/keys.js';
import { GATEWAY_MIGRATIONS } from './stores/migrations.js';
import { PolicyStore } from './stores/policies.js';
import { Pseudonyms } from './stores/pseudonyms.js';
import type { GatewayDatabase, GatewayTables } from './stores/schema.js';

/** A gateway's home as an operator's commands use it. The running gateway reads the same database on each request. */
export interface GatewayHome {
  home: string;
  config: GatewayConfig;
  db: GatewayDatabase;
  trust: TrustFolder;
  identity: () => Identity;
  vault: Vault;
  keys: KeyStore;
  grants: GrantStore;
  policies: PolicyStore;
  /** Not to be called inside a transaction. */
  pseudonyms: () => Promise<Pseudonyms>;
  clock: Clock;
  /** Who the audit log says is acting. */
  actor: string;
}

export async function openGatewayHome(home: string, clock: Clock, actor = localUser()): Promise<GatewayHome> {
  const config = readGatewayConfig(home);
  const db = await openDatabase<GatewayTables>(home, config, GATEWAY_MIGRATIONS);
  const trust = new TrustFolder(home, config.name);
  const vault = new Vault(home);
  const keys = new KeyStore(db, vault);
  let pseudonyms: Pseudonyms | undefined;
  return {
    home,
    config,
    db,
    trust,
    identity: followIdentity(home),
    vault,
    keys,
    grants: new GrantStore(db, vault),
    policies: new PolicyStore(db, config, () =>
      trust.current().anchors.filter(({ country }) => country === config.country),
    ),
    pseudonyms: async () => (pseudonyms ??= new Pseudonyms(await keys.pseudonymKey())),
    clock,
    actor,
  };
}

function localUser(): string {
  try {
    return `user ${userInfo().username}`;
  } catch {
    // A container may run under a number that has no name.
    return `user ${process.getuid?.()}`;
  }
}
