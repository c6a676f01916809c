import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import type { Router } from 'express';
import { stampOf } from '../home/files.js';
import { SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { BASIC_POLICY_TYPE, MODEL_REPORT_BYTES } from '../protocol/messages/basic-policy.js';
import { certificateRequestSchema } from '../protocol/messages/enrolment.js';
import { formatTime } from '../protocol/time.js';
import { readBody } from '../protocol/transport/body.js';
import { applyAddresses, listenOf } from '../runtime/config.js';
import { createHandler } from '../runtime/https/routes.js';
import { listen } from '../runtime/https/server.js';
import { Metrics } from '../runtime/metrics.js';
import { serveMonitoring } from '../runtime/monitoring.js';
import { Lifetime, type Service, type ServiceOptions } from '../runtime/service.js';
import { serveCaConsole } from './console/serve.js';
import { certifyDevice } from './devices.js';
import { storeModelReport } from './gateway-models.js';
import { GroupKeys } from './groups/keys.js';
import { ANCHOR_FILE, type Authority, certifyOwnServer, openAuthority, SIGNING_KEY_FILE, withKeys } from './home.js';
import { automatically } from './log.js';
import { currentPolicy, publish, signAgain, signedPolicy } from './publishing.js';
import { renew } from './renewal.js';
import { applicationCertificate, requestState, submit } from './requests.js';
import { dropRetiredKey } from './rotation.js';
import { ServedStanding } from './standing.js';
import { witness } from './witness.js';

const DAY = 86_400_000;

export function serveCa(home: string, options: ServiceOptions): Promise<Service> {
  const { clock, log } = options;
  return Lifetime.start(options, async (lifetime) => {
    const opened = await openAuthority(home, clock);
    lifetime.defer(() => opened.db.destroy());
    applyAddresses(opened.config, options);
    await serveMonitoring({ ...opened, log, metrics: new Metrics() }, lifetime);
    const current = followKeys(opened);

    const groupKeys = new GroupKeys(opened);
    await groupKeys.start(lifetime);
    const handler = createHandler(log, (routes) => addRoutes(routes, current, groupKeys));
    let served = { ...(await certifyOwnServer(opened)), by: opened.anchor.fingerprint };
    const server = await listen(listenOf(opened.config), served.credentials, handler, {
      askForCertificate: false,
    });
    lifetime.defer(() => server.stop());

    await lifetime.repeat('keeping its keys', 250, async () => {
      const authority = await current();
      const { fingerprint, notAfter } = authority.anchor;
      dropRetiredKey(authority);
      if (served.by === fingerprint && clock() < served.renewAt) return;
      served = { ...(await certifyOwnServer(authority)), by: fingerprint };
      server.useCredentials(served.credentials);
      if (notAfter - clock() < 730 * DAY)
        log.warn(`the anchor ends at ${formatTime(notAfter)}: run "sekisho ca rotate"`);
    });

    await serveCaConsole(opened, { current, credentials: () => served.credentials, log }, lifetime);

    // The configuration may name another suite than the one last published, and a change of key may have been cut short.
    const policy = await currentPolicy(opened.db);
    if (policy)
      await publish(automatically(opened, 'The configuration names another suite.'), policy, 'a change of suite').then(
        () => signAgain(opened),
      );
    else
      log.warn('no basic policy is published, so no gateway of this country issues tokens: run "sekisho policy load"');
  });
}

/** The CA with its keys as they are now: a command may change them while it runs. */
function followKeys(opened: Authority): () => Promise<Authority> {
  let held: { stamp: string; authority: Authority } | undefined;
  return async () => {
    const stamp = [ANCHOR_FILE, SIGNING_KEY_FILE].map((name) => stampOf(join(opened.home, name))).join();
    if (held?.stamp !== stamp) held = { stamp, authority: await withKeys(opened) };
    return held.authority;
  };
}

function addRoutes(routes: Router, current: () => Promise<Authority>, groupKeys: GroupKeys): void {
  const standing = new ServedStanding();
  const textOf = async (request: IncomingMessage): Promise<string> =>
    (await readBody(request, LIMITS.requestBytes)).toString();

  routes.get('/v1/anchor', async (_request, response) => {
    response.type('application/pem-certificate-chain').end((await current()).anchor.pem);
  });
  routes.get('/v1/policy', async (request, response) => {
    const signed = await signedPolicy(await current(), request.query['held']);
    if (signed === null) response.status(204).end();
    else response.type(BASIC_POLICY_TYPE).end(signed);
  });
  routes.get('/v1/standing', async (request, response) => {
    const { body, tag } = await standing.of(await current());
    if (tag === request.query['held']) response.status(204).end();
    else response.type('application/json').end(body);
  });
  routes.get('/v1/crl{/:anchor}', async (request, response) => {
    const authority = await current();
    const list = (await standing.of(authority)).lists.get(request.params.anchor ?? authority.anchor.fingerprint);
    if (!list) throw new SekishoError('not-found', 'This CA has no such anchor in use.');
    response.type('application/pkix-crl').end(list);
  });
  routes.post('/v1/requests', async (request, response) => {
    const body = certificateRequestSchema.parse(await readBody(request, LIMITS.requestBytes));
    response.status(202).json(await submit(await current(), body));
  });
  routes.get('/v1/requests/:id', async (request, response) => {
    response.json(await requestState(await current(), request.params.id));
  });
  routes.get('/v1/applications/:name', async (request, response) => {
    response
      .type('application/pem-certificate-chain')
      .end(await applicationCertificate(await current(), request.params.name));
  });
  routes.post('/v1/renewals', async (request, response) => {
    const jws = await textOf(request);
    response.json(await renew(await current(), jws));
  });
  routes.post('/v1/devices', async (request, response) => {
    const jws = await textOf(request);
    response.json(await certifyDevice(await current(), jws));
  });
  routes.get('/v1/groups', async (_request, response) => {
    response.json(await groupKeys.parameters(await current()));
  });
  routes.post('/v1/groups/keys', async (request, response) => {
    const jws = await textOf(request);
    response.type('application/jose').end(await groupKeys.issue(await current(), jws));
  });
  routes.post('/v1/models', async (request, response) => {
    const jws = (await readBody(request, MODEL_REPORT_BYTES)).toString();
    await storeModelReport(await current(), jws);
    response.status(204).end();
  });
  routes.post('/v1/checkpoints', async (request, response) => {
    const jws = await textOf(request);
    response.type('application/jose').end(await witness(await current(), jws));
  });
}
