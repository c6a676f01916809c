import type { Router } from 'express';
import { SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { answerHeaders, HEADERS } from '../protocol/messages/get-data.js';
import { digest } from '../protocol/suites.js';
import { readBody } from '../protocol/transport/body.js';
import { caPeer } from '../protocol/transport/ca.js';
import { listenOf } from '../runtime/config.js';
import { Callers } from '../runtime/https/caller.js';
import { createHandler } from '../runtime/https/routes.js';
import { listen } from '../runtime/https/server.js';
import { keepCertified } from '../runtime/own-certificate.js';
import { Lifetime, type Service, type ServiceOptions } from '../runtime/service.js';
import { countersign } from './audit/countersign.js';
import { keepWitnessed } from './audit/keep-witnessed.js';
import { recordAction } from './audit/log.js';
import { catchUpTallies } from './audit/tallies.js';
import { endLapsedConsent } from './consent/lapse.js';
import { addOversightRoutes } from './console/oversight.js';
import { serveGatewayConsole } from './console/serve.js';
import { getData } from './doors/get-data.js';
import { issueToken } from './doors/issue-token.js';
import { readFeed } from './feed.js';
import { assembleGateway, type Gateway } from './gateway.js';
import { openGatewayHome } from './home.js';
import { followNationalPolicy, warnOfOwnerlessData } from './national-policy.js';
import { watchFiles } from './sources/watch.js';
import { offerData } from './stores/epochs.js';
import { sweepNonces } from './stores/nonces.js';

export function serveGateway(home: string, { clock, log }: ServiceOptions): Promise<Service> {
  return Lifetime.start(log, async (lifetime) => {
    const opened = await openGatewayHome(home, clock, 'gateway');
    lifetime.defer(() => opened.db.destroy());
    const gateway = assembleGateway(opened, log);
    const { db, config } = gateway;
    // Opening a stored key now shows a wrong storage key at the start, not at the first request.
    await gateway.keys.cursorKey();
    await gateway.pseudonyms();

    // The port is taken before the files are touched: it is what keeps a second process out of this home.
    let started = false;
    const handler = createHandler(log, (routes) => {
      // Until then the policy and the loaded files may be those from before the gateway was stopped.
      routes.use((_request, _response, next) => {
        next(
          started
            ? undefined
            : new SekishoError('source-unavailable', `${config.name} is starting. Try again shortly.`),
        );
      });
      addRoutes(routes, gateway, lifetime.signal);
    });
    const ca = caPeer(config, gateway.trust, clock);
    lifetime.defer(() => ca.close());
    // After the last answer, so that a log at rest is countersigned to its end. A CA that is down catches up later.
    lifetime.defer(() => started && countersign(gateway, ca, 1000).catch(() => undefined));
    const server = await listen(listenOf(config), gateway.identity().credentials, handler, { askForCertificate: true });
    lifetime.defer(() => server.stop());

    await offerData(db, Object.keys(config.data));
    await watchFiles(gateway, lifetime);
    await gateway.revocations.start(lifetime);
    await keepCertified(gateway, server, lifetime, ({ fingerprint }) =>
      recordAction(gateway, db, 'renew-certificate', { certificate: fingerprint }),
    );
    await followNationalPolicy(gateway, ca, lifetime);
    await recordAction(gateway, db, 'start', { config: digest(JSON.stringify(config)) });
    await keepWitnessed(gateway, ca, lifetime);
    await warnOfOwnerlessData(gateway);
    started = true;
    await serveGatewayConsole(gateway, lifetime);
    await lifetime.repeat('sweeping', 60_000, async () => {
      await endLapsedConsent(gateway);
      await catchUpTallies(db);
      await sweepNonces(db, clock());
      await gateway.grants.sweep(clock());
      await gateway.keys.sweep(clock());
    });
  });
}

function addRoutes(routes: Router, gateway: Gateway, stopping: AbortSignal): void {
  const { config, trust, clock } = gateway;
  const callers = new Callers({ role: 'platform', ...config.platform }, trust.current, clock, config.proxies);
  addOversightRoutes(routes, gateway);
  routes.use('/v1', (request, _response, next) => {
    callers.identify(request);
    next();
  });

  routes.get('/v1/invalidations', async (request, response) => {
    response.json(await readFeed(gateway, request.query['after'], stopping));
  });

  routes.post('/v1/token', async (request, response) => {
    response.json(await issueToken(gateway, (await readBody(request, LIMITS.requestBytes)).toString()));
  });

  routes.post('/v1/data', async (request, response) => {
    const answer = await getData(gateway, await readBody(request, LIMITS.requestBytes), request.get(HEADERS.mac) ?? '');
    response.set(answerHeaders(answer)).end(answer.page);
  });
}
