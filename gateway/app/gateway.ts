import { parsePeriod } from '../../formats/cells/periods.js';
import type { Trust } from '../../protocol/certificates/trust.js';
import { graceMsOf } from '../../runtime/config.js';
import type { Log } from '../../runtime/log.js';
import { Metrics } from '../../runtime/metrics.js';
import { RateLimits } from '../../runtime/rate-limits.js';
import { Revocations } from '../../runtime/revocations.js';
import { Epochs } from '../database/epochs.js';
import { openJournal } from '../enforcement/record/journal.js';
import { LiveSources } from '../sources/live.js';
import type { GatewayHome } from './home.js';

/** Everything that a running gateway works with. */
export interface Gateway extends GatewayHome {
  log: Log;
  metrics: Metrics;
  windowMs: number;
  epochs: Epochs;
  sources: LiveSources;
  journal: ReturnType<typeof openJournal>;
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
  return {
    ...opened,
    log,
    metrics: new Metrics(),
    windowMs: parsePeriod(config.timestampWindow).ms,
    epochs,
    sources: new LiveSources(opened, (message) => log.warn(message)),
    journal: openJournal({ ...opened, epochs }),
    revocations,
    rateLimits: new RateLimits(config.name, config.rateLimit),
  };
}
