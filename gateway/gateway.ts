import { parsePeriod } from '../policies/cells/periods.js';
import { graceMsOf } from '../runtime/config.js';
import type { Log } from '../runtime/log.js';
import { Revocations } from '../runtime/revocations.js';
import type { GatewayHome } from './home.js';
import { Epochs } from './stores/epochs.js';

/** Everything that a running gateway works with. */
export interface Gateway extends GatewayHome {
  log: Log;
  windowMs: number;
  epochs: Epochs;
  revocations: Revocations;
  /** Why a file's latest state is not loaded, by the name of its load. */
  sourceFaults: Map<string, string>;
}

export function assembleGateway(opened: GatewayHome, log: Log): Gateway {
  const { config, trust, identity, clock } = opened;
  trust.current().verify(identity().presented, config, clock());
  const revocations = new Revocations({ ...opened, holder: config.name, graceMs: graceMsOf(config) });
  return {
    ...opened,
    log,
    windowMs: parsePeriod(config.timestampWindow).ms,
    epochs: new Epochs(() =>
      [revocations.count, ...trust.current().anchors.map(({ fingerprint }) => fingerprint)].join(),
    ),
    revocations,
    sourceFaults: new Map(),
  };
}
