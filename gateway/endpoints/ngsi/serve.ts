import type { RequestListener } from 'node:http';
import { LIMITS } from '../../../protocol/limits.js';
import { jsonAnswer, type MainRoute, withMainRoutes } from '../../../runtime/https/main-routes.js';
import { listenForWeb } from '../../../runtime/https/web-listener.js';
import type { Lifetime } from '../../../runtime/service.js';
import type { Gateway } from '../../app/gateway.js';
import { recordingRefusals } from '../../enforcement/record/refusals.js';
import { sweepLastSent } from '../../features/subscriptions/last-sent.js';
import { DoorCredentials } from './credentials.js';
import { answerDecision, DECISION_PATH } from './decisions.js';
import { asNgsiError, NgsiError } from './errors.js';
import { Notifier } from './notifier.js';
import { DoorRequest } from './request.js';
import { answer, callOf } from './routes.js';
import type { NgsiSettings } from './settings.js';

/** The NGSIv2 door, on a port of its own: its callers have no certificate. */
export async function serveNgsi(gateway: Gateway, settings: NgsiSettings, lifetime: Lifetime): Promise<void> {
  const credentials = new DoorCredentials(gateway, settings);
  lifetime.defer(() => credentials.close());
  const notifier = new Notifier(gateway, credentials);
  lifetime.defer(() => notifier.close());
  await lifetime.repeat('sweeping what subscribers were sent', 3_600_000, () =>
    sweepLastSent(gateway.db, gateway.clock()),
  );
  const notifications: MainRoute = {
    name: 'ngsi-notification',
    method: 'POST',
    path: /^\/notify\/(\w+)\/(\d+)$/,
    async answer(message, _trace, [, secret = '', index]) {
      await notifier.receive(secret, Number(index), message);
      return { status: 204, headers: {}, body: '' };
    },
  };
  const door: MainRoute = {
    name: 'ngsi',
    path: /^([^?]*)(.*)$/s,
    async answer(message, trace, [, path = '', query]) {
      // A stranger is not audited, so that it cannot make the gateway write.
      const presented = credentials.presentedIn(message);
      const pass = await credentials.passOf(presented);
      trace.holder = pass.applicant;
      gateway.rateLimits.take(pass.applicant.label);
      try {
        if (settings.decisions && DECISION_PATH.test(path)) return await answerDecision(gateway, message);
        const known = { holder: pass.applicant, grant: pass.id };
        const parameters = new URLSearchParams(query);
        pass.call = callOf(message.method!, path, parameters, settings.applicationId);
        return await recordingRefusals(gateway, 'ngsi', known, () =>
          answer(new DoorRequest(gateway, pass, presented, message, parameters), message.method!, path),
        );
      } catch (error) {
        if (!(error instanceof NgsiError)) throw error;
        return { ...jsonAnswer({ error: error.error, description: error.message }), status: error.status };
      }
    },
  };
  const handler = withMainRoutes(
    { ...gateway, deadlineMs: LIMITS.relayMs, formatError: asNgsiError },
    [notifications, door],
    (_request, response) => response.destroy(),
  );
  const host = { home: gateway.home, credentials: () => gateway.identity().credentials };
  await listenForWeb(host, { ...settings, label: 'door for NGSIv2' }, forBrowsers(settings, handler), lifetime);
}

function forBrowsers({ origins = [], keyHeader }: NgsiSettings, handler: RequestListener): RequestListener {
  const headers = [
    'Authorization',
    'X-Auth-Token',
    'Content-Type',
    'Fiware-Service',
    'Fiware-ServicePath',
    'Fiware-Correlator',
    keyHeader ?? [],
  ].flat();
  return (request, response) => {
    const { origin = '' } = request.headers;
    if (!origins.includes(origin)) return handler(request, response);
    response
      .setHeader('access-control-allow-origin', origin)
      .setHeader('vary', 'Origin')
      .setHeader('access-control-expose-headers', 'Fiware-Total-Count, Location');
    if (request.method !== 'OPTIONS') return handler(request, response);
    response
      .writeHead(204, {
        'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
        'access-control-allow-headers': headers.join(', '),
        'access-control-max-age': '600',
      })
      .end();
  };
}
