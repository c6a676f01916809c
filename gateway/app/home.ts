import { followIdentity } from '../../home/identity.js';
import { TrustFolder } from '../../home/trust-folder.js';
import type { Clock } from '../../protocol/time.js';
import { openDatabase } from '../../runtime/database/database.js';
import { localUser } from '../../runtime/local-user.js';
import { Vault } from '../../runtime/vault.js';
import type { AuditContext } from '../audit/log.js';
import type { HasOwnerColumns } from '../consent/known-owners.js';
import type { HasIdentity } from '../database/context.js';
import { GATEWAY_MIGRATIONS } from '../database/migrations.js';
import type { GatewayTables } from '../database/schema.js';
import { DEVICE_OWNERS } from '../features/devices/registry.js';
import { GrantStore, type HasGrants } from '../grants/grants.js';
import { type HasPolicy, PolicyStore } from '../policy/store.js';
import { type HasKeys, KeyStore } from '../secrets/keys.js';
import { Pseudonyms } from '../secrets/pseudonyms.js';
import { loadedOwnerColumns } from '../sources/files/owner-columns.js';
import type { Sources } from '../sources/source.js';
import { type GatewayConfig, readGatewayConfig } from './config.js';
import { siteOf } from './source-kinds.js';
import { ConfiguredSources } from './sources.js';

/** A gateway's home as an operator's commands use it. The running gateway reads the same database on each request. */
export interface GatewayHome extends AuditContext, HasIdentity, HasKeys, HasGrants, HasPolicy, HasOwnerColumns {
  home: string;
  config: GatewayConfig;
  vault: Vault;
  /** The caller closes them. `warn` hears of a source's failures. */
  openSources: (warn?: (message: string) => void) => Sources;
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
    site: siteOf(config),
    openSources: (warn) => new ConfiguredSources({ db, clock, keys, config, home }, warn),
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
    ownerColumns: async (on) => [...(await loadedOwnerColumns(on)), DEVICE_OWNERS],
    clock,
    actor,
  };
}
