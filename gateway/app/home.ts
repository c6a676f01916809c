import { userInfo } from 'node:os';
import { followIdentity } from '../../home/identity.js';
import { TrustFolder } from '../../home/trust-folder.js';
import type { Site } from '../../policies/site.js';
import type { Identity } from '../../protocol/certificates/certificate.js';
import type { Clock } from '../../protocol/time.js';
import { openDatabase } from '../../runtime/database/database.js';
import { Vault } from '../../runtime/vault.js';
import { GATEWAY_MIGRATIONS } from '../database/migrations.js';
import type { GatewayDatabase, GatewayTables } from '../database/schema.js';
import { natureOf, ngsiPlaceOf } from '../enforcement/entitlement.js';
import { GrantStore } from '../grants/grants.js';
import { PolicyStore } from '../policy/store.js';
import { KeyStore } from '../secrets/keys.js';
import { Pseudonyms } from '../secrets/pseudonyms.js';
import { type GatewayConfig, readGatewayConfig } from './config.js';

/** A gateway's home as an operator's commands use it. The running gateway reads the same database on each request. */
export interface GatewayHome {
  home: string;
  config: GatewayConfig;
  site: Site;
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
    site: {
      model: config.model,
      callers: config.callers,
      locations: config.locations,
      sources: Object.fromEntries(
        Object.keys(config.data).map((dataId) => [
          dataId,
          { ...natureOf(config, dataId), ngsi: ngsiPlaceOf(config, dataId) },
        ]),
      ),
    },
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
