import type { Router } from 'express';
import { LIMITS } from '../protocol/limits.js';
import { BASIC_POLICY_TYPE } from '../protocol/messages/basic-policy.js';
import { certificateRequestSchema } from '../protocol/messages/enrolment.js';
import { readBody } from '../protocol/transport/body.js';
import { listenOf } from '../runtime/config.js';
import { createHandler } from '../runtime/https/routes.js';
import { listen } from '../runtime/https/server.js';
import { Lifetime, type Service, type ServiceOptions } from '../runtime/service.js';
import { type Authority, certifyOwnServer, openAuthority } from './home.js';
import { currentPolicy, publish, signedPolicy } from './publishing.js';
import { requestState, submit } from './requests.js';

export function serveCa(home: string, { clock, log }: ServiceOptions): Promise<Service> {
  return Lifetime.start(log, async (lifetime) => {
    const authority = await openAuthority(home, clock);
    lifetime.defer(() => authority.db.destroy());
    const handler = createHandler(log, (routes) => addRoutes(routes, authority));
    const server = await listen(listenOf(authority.config), await certifyOwnServer(home, authority), handler, {
      askForCertificate: false,
    });
    lifetime.defer(() => server.stop());
    // The configuration may name another suite than the one last published.
    const current = await currentPolicy(authority.db);
    if (current) await publish(authority, current, 'a change of suite');
    else
      log.warn('no basic policy is published, so no gateway of this country issues tokens: run "sekisho policy load"');
  });
}

function addRoutes(routes: Router, authority: Authority): void {
  routes.get('/v1/anchor', (_request, response) => {
    response.type('application/pem-certificate-chain').end(authority.anchor.pem);
  });

  routes.get('/v1/policy', async (request, response) => {
    const signed = await signedPolicy(authority, request.query['held']);
    if (signed === null) response.status(204).end();
    else response.type(BASIC_POLICY_TYPE).end(signed);
  });

  routes.post('/v1/requests', async (request, response) => {
    const body = certificateRequestSchema.parse(await readBody(request, LIMITS.requestBytes));
    response.status(202).json(await submit(authority, body));
  });

  routes.get('/v1/requests/:id', async (request, response) => {
    response.json(await requestState(authority, request.params.id));
  });
}
