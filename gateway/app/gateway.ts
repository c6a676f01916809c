import { parsePeriod } from '../../formats/cells/periods.js';
import type { Trust } from '../../protocol/certificates/trust.js';
import { graceMsOf } from '../../runtime/config.js';
import type { Log } from '../../runtime/log.js';
import { Metrics } from '../../runtime/metrics.js';
import { RateLimits } from '../../runtime/rate-limits.js';
import { Revocations } from '../../runtime/revocations.js';
import { Epochs } from '../database/epochs.js';
import { createEnforcer, type Enforcer } from '../enforcement/index.js';
import type { Sources } from '../sources/source.js';
import type { GatewayHome } from './home.js';

/** Every part of a running gateway. Nothing outside app/ knows this type: each function names the parts that it uses. */
export interface Gateway extends GatewayHome {
  log: Log;
  metrics: Metrics;
  windowMs: number;
  epochs: Epochs;
  sources: Sources;
  enforcer: Enforcer;
  revocations: Revocations;
  rateLimits: RateLimits;
}

export function assembleGateway(opened: GatewayHome, log: Log): Gateway {
  const { config, trust, identity, clock } = opened;
  trust.current().verify(identity().presented, config, clock());
  const revocations = new Revocations({ ...opened, holder: config.name, graceMs: graceMsOf(config) });
  // A new revocation makes a new Trust, so this is worked out once for each.
  const described = new WeakMap<Trust, string>();
  const epochs = new Epochs(() => {
    const current = trust.current();
    if (!described.has(current))
      described.set(current, [revocations.count, ...current.anchors.map(({ fingerprint }) => fingerprint)].join());
    return described.get(current)!;
  });
  const metrics = new Metrics();
  const sources = opened.openSources((message) => log.warn(message));
  const parts = { ...opened, log, metrics, epochs, sources, revocations };
  return {
    ...parts,
    enforcer: createEnforcer(parts),
    windowMs: parsePeriod(config.timestampWindow).ms,
    rateLimits: new RateLimits(config.name, config.rateLimit),
  };
}
