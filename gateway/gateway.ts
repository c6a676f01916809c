import { parsePeriod } from '../policies/cells/periods.js';
import { type Identity, readIdentity } from '../protocol/home/identity.js';
import { TrustFolder } from '../protocol/home/trust-folder.js';
import type { Log } from '../runtime/log.js';
import { Vault } from '../runtime/vault.js';
import type { GatewayHome } from './home.js';
import { GrantStore } from './stores/grants.js';
import { KeyStore } from './stores/keys.js';
import { PolicyStore } from './stores/policies.js';

/** Everything that a running gateway works with. */
export interface Gateway extends GatewayHome {
  log: Log;
  identity: Identity;
  trust: TrustFolder;
  windowMs: number;
  grants: GrantStore;
  keys: KeyStore;
  policies: PolicyStore;
}

export function assembleGateway(opened: GatewayHome, log: Log): Gateway {
  const { home, config, db, clock } = opened;
  const trust = new TrustFolder(home);
  const vault = Vault.open(home);
  const identity = readIdentity(home);
  trust.current().verify(identity.presented, config, clock());
  return {
    ...opened,
    log,
    identity,
    trust,
    windowMs: parsePeriod(config.timestampWindow).ms,
    grants: new GrantStore(db, vault),
    keys: new KeyStore(db, vault),
    policies: new PolicyStore(db, config, () => trust.anchorOf(config.country)),
  };
}
