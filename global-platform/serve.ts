import type { Request, Router } from 'express';
import { LIMITS } from '../protocol/limits.js';
import type { Directory } from '../protocol/messages/directory.js';
import { answerHeaders, HEADERS } from '../protocol/messages/get-data.js';
import { readBody } from '../protocol/transport/body.js';
import { graceMsOf, listenOf } from '../runtime/config.js';
import { type Caller, Callers } from '../runtime/https/caller.js';
import { createHandler } from '../runtime/https/routes.js';
import { listen } from '../runtime/https/server.js';
import type { Log } from '../runtime/log.js';
import { keepCertified } from '../runtime/own-certificate.js';
import { Revocations } from '../runtime/revocations.js';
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
    const revocations = new Revocations({ ...platform, holder: 'The platform', graceMs: graceMsOf(platform.config) });
    await revocations.start(lifetime);
    const links = new Links(platform, log);
    lifetime.defer(() => links.stop());
    await Promise.all((await links.refresh()).map((link) => link.tried));

    const handler = createHandler(log, (routes) => addRoutes(routes, { ...platform, links, log }, revocations));
    const server = await listen(listenOf(platform.config), platform.identity().credentials, handler, {
      askForCertificate: true,
    });
    lifetime.defer(() => server.stop());
    await keepCertified({ ...platform, log }, server, lifetime);
    await lifetime.repeat('reading the registry', 1000, () => links.refresh());
    await lifetime.repeat('sweeping', 1000, () => sweep(platform));
  });
}

function addRoutes(routes: Router, platform: Platform & { links: Links; log: Log }, revocations: Revocations): void {
  const callers = new Callers({ role: 'application' }, platform.trust.current, platform.clock, platform.config.proxies);
  const identify = async (request: Request): Promise<Caller> => {
    const caller = callers.identify(request);
    await revocations.verifyApplication(caller.presented);
    return caller;
  };
  // The caller is judged again once its body has come, which may take seconds.
  const receive = async (request: Request<{ gateway: string }>): Promise<{ relay: Relay; body: Buffer }> => {
    callers.identify(request);
    const body = await readBody(request, LIMITS.requestBytes);
    return { relay: new Relay(platform, (await identify(request)).certificate, request.params.gateway), body };
  };

  routes.get('/v1/directory', async (request, response) => {
    const { certificate, address } = await identify(request);
    const gateways = (await platform.links.refresh()).flatMap(({ gateway }) => visibleTo(certificate, gateway) ?? []);
    const successions = platform.trust.successions();
    response.json({ address, gateways, ...(successions.length > 0 && { successions }) } satisfies Directory);
  });
  routes.post('/v1/gateways/:gateway/token', async (request, response) => {
    const { relay, body } = await receive(request);
    response.json(await relay.issueToken(body));
  });
  routes.post('/v1/gateways/:gateway/data', async (request, response) => {
    const { relay, body } = await receive(request);
    const answer = await relay.getData(body, request.get(HEADERS.mac) ?? '');
    response.set(answerHeaders(answer)).end(answer.page);
  });
}
