import type { Request, Router } from 'express';
import { LIMITS } from '../protocol/limits.js';
import type { Directory } from '../protocol/messages/directory.js';
import { answerHeaders, HEADERS } from '../protocol/messages/get-data.js';
import { readBody } from '../protocol/transport/body.js';
import { listenOf } from '../runtime/config.js';
import { Callers } from '../runtime/https/caller.js';
import { createHandler } from '../runtime/https/routes.js';
import { listen } from '../runtime/https/server.js';
import type { Log } from '../runtime/log.js';
import { Lifetime, type Service, type ServiceOptions } from '../runtime/service.js';
import { openPlatform, type Platform } from './home.js';
import { sweep } from './instance.js';
import { Links } from './link.js';
import { visibleTo } from './registry.js';
import { Relay } from './relay.js';

export function servePlatform(home: string, { clock, log }: ServiceOptions): Promise<Service> {
  return Lifetime.start(log, async (lifetime) => {
    const platform = await openPlatform(home, clock);
    lifetime.defer(() => platform.db.destroy());
    const links = new Links(platform, log);
    lifetime.defer(() => links.stop());
    await Promise.all((await links.refresh()).map((link) => link.tried));

    const handler = createHandler(log, (routes) => addRoutes(routes, { ...platform, links, log }));
    const server = await listen(listenOf(platform.config), platform.identity.credentials, handler, {
      askForCertificate: true,
    });
    lifetime.defer(() => server.stop());
    await lifetime.repeat('reading the registry', 1000, () => links.refresh());
    await lifetime.repeat('sweeping', 1000, () => sweep(platform));
  });
}

function addRoutes(routes: Router, platform: Platform & { links: Links; log: Log }): void {
  const callers = new Callers({ role: 'application' }, platform.trust.current, platform.clock, platform.config.proxies);
  const relayFor = (request: Request<{ gateway: string }>): Relay =>
    new Relay(platform, callers.identify(request).certificate, request.params.gateway);

  routes.get('/v1/directory', async (request, response) => {
    const { certificate, address } = callers.identify(request);
    const gateways = (await platform.links.refresh()).flatMap(({ gateway }) => visibleTo(certificate, gateway) ?? []);
    response.json({ address, gateways } satisfies Directory);
  });

  routes.post('/v1/gateways/:gateway/token', async (request, response) => {
    response.json(await relayFor(request).issueToken(await readBody(request, LIMITS.requestBytes)));
  });

  routes.post('/v1/gateways/:gateway/data', async (request, response) => {
    const answer = await relayFor(request).getData(
      await readBody(request, LIMITS.requestBytes),
      request.get(HEADERS.mac) ?? '',
    );
    response.set(answerHeaders(answer)).end(answer.page);
  });
}
