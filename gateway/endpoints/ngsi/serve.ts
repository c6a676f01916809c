import type { IncomingMessage, RequestListener } from 'node:http';
import { LIMITS } from '../../../protocol/limits.js';
import { type Answer, jsonAnswer, type MainRoute, withMainRoutes } from '../../../runtime/https/main-routes.js';
import { listenForWeb } from '../../../runtime/https/web-listener.js';
import type { Metrics } from '../../../runtime/metrics.js';
import type { RateLimits } from '../../../runtime/rate-limits.js';
import type { Lifetime } from '../../../runtime/service.js';
import type { HasConfig, HasIdentity } from '../../database/context.js';
import { recordingRefusals } from '../../enforcement/index.js';
import { sweepLastSent } from '../../features/subscriptions/last-sent.js';
import type { Presented } from '../../features/subscriptions/store.js';
import type { DirectPrincipal } from '../../grants/principals.js';
import type { HasPolicy } from '../../policy/store.js';
import type { NgsiContext } from './context.js';
import { type CredentialsContext, NgsiCredentials } from './credentials.js';
import { answerDecision, DECISION_PATH } from './decisions.js';
import { asNgsiError, NgsiError } from './errors.js';
import { Notifier } from './notifier.js';
import { NgsiRequest } from './request.js';
import { callOf, decodeSegment, entityRoutes, type Handler } from './routes.js';
import type { NgsiSettings } from './settings.js';

type Context = NgsiContext &
  CredentialsContext &
  HasIdentity &
  HasPolicy &
  HasConfig<{ maxInHand: number }> & { metrics: Metrics; rateLimits: RateLimits };

/** The NGSIv2 endpoint, on a port of its own: its callers have no certificate. */
export async function serveNgsi(gateway: Context, settings: NgsiSettings, lifetime: Lifetime): Promise<void> {
  const credentials = new NgsiCredentials(gateway, settings);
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
  // A stranger is not audited, so that it cannot make the gateway write.
  const recognised =
    (
      answer: (
        message: IncomingMessage,
        caller: { principal: DirectPrincipal; presented: Presented },
        names: string[],
      ) => Promise<Answer>,
    ): MainRoute['answer'] =>
    async (message, trace, [, ...names]) => {
      const presented = credentials.presentedIn(message);
      const principal = await credentials.principalOf(presented);
      trace.holder = principal.subject;
      gateway.rateLimits.take(principal.subject.label);
      try {
        return await answer(message, { principal, presented }, names);
      } catch (error) {
        if (!(error instanceof NgsiError)) throw error;
        return { ...jsonAnswer({ error: error.error, description: error.message }), status: error.status };
      }
    };
  const decisions: MainRoute = {
    name: 'ngsi',
    path: DECISION_PATH,
    answer: recognised((message) => answerDecision(gateway, message)),
  };
  const withRequest = (handler: Handler): MainRoute['answer'] =>
    recognised((message, { principal, presented }, names) => {
      const [, path = '', query] = /^([^?]*)(.*)$/s.exec(message.url!)!;
      const parameters = new URLSearchParams(query);
      principal.call = callOf(message.method!, path, parameters, settings.applicationId);
      const request = new NgsiRequest(gateway, principal, presented, message, parameters);
      const [first = '', second = ''] = names.map(decodeSegment);
      return recordingRefusals(gateway.enforcer, 'ngsi', { holder: principal.subject, grant: principal.id }, () =>
        handler(request, first, second),
      );
    });
  const handler = withMainRoutes(
    { ...gateway, deadlineMs: LIMITS.relayMs, formatError: asNgsiError },
    [notifications, ...(settings.decisions ? [decisions] : []), ...entityRoutes(withRequest)],
    (_request, response) => response.destroy(),
  );
  const host = { home: gateway.home, credentials: () => gateway.identity().credentials };
  const port = {
    label: 'port for NGSIv2',
    identityHeaders: [settings.keyHeader ?? []].flat(),
    formatError: asNgsiError,
  };
  await listenForWeb(host, { ...settings, ...port }, forBrowsers(settings, handler), lifetime);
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
