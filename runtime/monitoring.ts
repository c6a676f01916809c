import { setTimeout as sleep } from 'node:timers/promises';
import { SekishoError } from '../protocol/errors.js';
import type { ServerConfig } from './config.js';
import { type AnyDatabase, rowsOf } from './database/engine.js';
import { createHandler } from './https/routes.js';
import { listen } from './https/server.js';
import type { Log } from './log.js';
import { Metrics } from './metrics.js';
import { Lifetime } from './service.js';

const PROBE_MS = 2000;

interface Monitored {
  config: ServerConfig;
  db: AnyDatabase;
  log: Log;
  metrics: Metrics;
  /** Throws the reason why the party should get no traffic, beyond a database that does not answer. */
  checkReady?: () => unknown;
}

/** Liveness, readiness and metrics, over plain HTTP on an address of their own. It is up from before the party is. */
export async function serveMonitoring(
  { config, db, log, metrics, checkReady }: Monitored,
  lifetime: Lifetime,
): Promise<void> {
  if (!config.monitoring) return;
  metrics.addProcessMetrics();
  const probe = async (): Promise<string> => {
    if (!lifetime.isServing) return lifetime.signal.aborted ? 'It is stopping.' : 'It is starting.';
    await rowsOf(db, 'select 1 from migrations');
    await checkReady?.();
    return 'ready';
  };
  const handler = createHandler(log, (routes) => {
    routes.get('/healthz', (_request, response) => void response.type('text').send('alive\n'));
    routes.get('/readyz', async (_request, response) => {
      const state = await Promise.race([
        probe().catch((error: unknown) => (error instanceof SekishoError ? error.message : 'Its database fails.')),
        sleep(PROBE_MS, 'Its database does not answer.', { ref: false }),
      ]);
      response
        .status(state === 'ready' ? 200 : 503)
        .type('text')
        .send(`${state}\n`);
    });
    routes.get('/metrics', async (_request, response) => {
      response.type(metrics.registry.contentType).send(await metrics.registry.metrics());
    });
  });
  const server = await listen(config.monitoring, undefined, handler, { askForCertificate: false });
  lifetime.defer(() => server.stop());
}
