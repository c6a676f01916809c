import { applyAddresses, graceMsOf, listenOf } from '../runtime/config.js';
import { listen } from '../runtime/https/server.js';
import { loggable } from '../runtime/log.js';
import { Metrics } from '../runtime/metrics.js';
import { serveMonitoring } from '../runtime/monitoring.js';
import { keepCertified } from '../runtime/own-certificate.js';
import { Revocations } from '../runtime/revocations.js';
import { Lifetime, type Service, type ServiceOptions } from '../runtime/service.js';
import { HitCounts } from './hit-counts.js';
import { reportHits, sweepHitCounts } from './hit-reports.js';
import { openPlatform } from './home.js';
import { sweep } from './instance.js';
import { Links } from './link.js';
import { platformRoutes } from './routes.js';

const STORE_HITS_MS = 500;
/** How long a stop waits for the gateways to take the last hits. What they have not taken is sent after the next start. */
const LAST_REPORT_MS = 2000;

export function servePlatform(home: string, options: ServiceOptions): Promise<Service> {
  const { clock, log } = options;
  return Lifetime.start(options, async (lifetime) => {
    const platform = await openPlatform(home, clock);
    lifetime.defer(() => platform.db.destroy());
    applyAddresses(platform.config, options);
    const metrics = new Metrics();
    await serveMonitoring({ ...platform, log, metrics }, lifetime);
    const revocations = new Revocations({ ...platform, holder: 'The platform', graceMs: graceMsOf(platform.config) });
    await revocations.start(lifetime);
    const links = new Links(platform, options);
    lifetime.defer(() => links.stop());
    await Promise.all((await links.refresh()).map((link) => link.tried));
    metrics.gauge(
      'sekisho_gateways_out_of_touch',
      'Gateways whose feed has not been heard for 5 s.',
      () => links.all().filter((link) => !link.inTouch).length,
    );

    const hits = new HitCounts(platform);
    // After the last answer.
    lifetime.defer(async () => {
      await hits.store().catch((error) => log.error(loggable(error), 'the last cache hits are lost'));
      const signal = AbortSignal.timeout(LAST_REPORT_MS);
      await Promise.allSettled(links.all().map((link) => reportHits(platform, link, signal)));
    });

    const handler = platformRoutes({ ...platform, links, hits, log, metrics }, revocations);
    const server = await listen(listenOf(platform.config), platform.identity().credentials, handler, {
      askForCertificate: true,
    });
    lifetime.defer(() => server.stop());

    await keepCertified({ ...platform, log }, server, lifetime);
    await lifetime.repeat('reading the registry', 1000, () => links.refresh());
    await lifetime.repeat('sweeping', 1000, () => sweep(platform));
    await lifetime.repeat('storing cache hits', STORE_HITS_MS, () => hits.store());
    await lifetime.repeat('sweeping cache hits', 3_600_000, () => sweepHitCounts(platform));
  });
}
