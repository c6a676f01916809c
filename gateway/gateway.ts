import { parsePeriod } from '../policies/cells/periods.js';
import { type Identity, readIdentity } from '../protocol/home/identity.js';
import type { Log } from '../runtime/log.js';
import { Vault } from '../runtime/vault.js';
import type { GatewayHome } from './home.js';
import { Epochs } from './stores/epochs.js';
import { GrantStore } from './stores/grants.js';
import { KeyStore } from './stores/keys.js';

/** Everything that a running gateway works with. */
export interface Gateway extends GatewayHome {
  log: Log;
  identity: Identity;
  windowMs: number;
  epochs: Epochs;
  grants: GrantStore;
  keys: KeyStore;
}

export function assembleGateway(opened: GatewayHome, log: Log): Gateway {
  const { home, config, db, trust, clock } = opened;
  const vault = Vault.open(home);
  const identity = readIdentity(home);
  trust.current().verify(identity.presented, config, clock());
  return {
    ...opened,
    log,
    identity,
    windowMs: parsePeriod(config.timestampWindow).ms,
    epochs: new Epochs(() =>
      trust
        .current()
        .anchors.map(({ fingerprint }) => fingerprint)
        .join(),
    ),
    grants: new GrantStore(db, vault),
    keys: new KeyStore(db, vault),
  };
}
