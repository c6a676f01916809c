import type { IncomingMessage, RequestListener } from 'node:http';
import { SekishoError } from '../../protocol/errors.js';
import { groupQuestionSchema } from '../../protocol/groups/messages.js';
import { LIMITS } from '../../protocol/limits.js';
import { answerHeaders, HEADERS } from '../../protocol/messages/get-data.js';
import { SIGNED_BODY } from '../../protocol/messages/signed.js';
import { readBody } from '../../protocol/transport/body.js';
import { Callers } from '../../runtime/https/caller.js';
import { jsonAnswer, type MainRoute, withMainRoutes } from '../../runtime/https/main-routes.js';
import { createHandler } from '../../runtime/https/routes.js';
import { Pairings } from '../../runtime/pairings.js';
import type { Lifetime } from '../../runtime/service.js';
import { addOversightRoutes } from '../endpoints/console/oversight.js';
import { getData } from '../endpoints/data/get-data.js';
import { readFeed } from '../endpoints/data/invalidations.js';
import { deviceRoutes } from '../endpoints/devices/routes.js';
import { proofRoutes } from '../endpoints/proofs/routes.js';
import { delegate } from '../endpoints/token/delegate.js';
import { issueToken } from '../endpoints/token/issue-token.js';
import { takeCacheReport } from '../features/cache-hits/take-report.js';
import { messagesFor } from '../features/groups/messages.js';
import type { Gateway } from './gateway.js';

/** What the gateway answers on its main port: the platform, its devices, and for oversight its own CA. */
export function gatewayRoutes(gateway: Gateway, hasStarted: () => boolean, lifetime: Lifetime): RequestListener {
  const pairings = new Pairings();
  lifetime.defer(() => pairings.close());
  const { config, trust, clock, log } = gateway;
  const callers = new Callers({ role: 'platform', ...config.platform }, trust.current, clock, config.proxies);
  // Until then the policy and the loaded files may be those from before the gateway was stopped.
  const checkStarted = (): void => {
    if (!hasStarted()) throw new SekishoError('overloaded', `${config.name} is starting. Try again shortly.`);
  };
  const receive = (request: IncomingMessage): Promise<Buffer> => {
    checkStarted();
    callers.identify(request);
    return readBody(request, LIMITS.requestBytes);
  };

  const main: MainRoute[] = [
    {
      name: 'get-data',
      method: 'POST',
      path: /^\/v1\/data$/,
      async answer(request, trace) {
        const answer = await getData(
          gateway,
          await receive(request),
          String(request.headers[HEADERS.mac] ?? ''),
          trace,
        );
        return { headers: answerHeaders(answer), body: answer.page };
      },
    },
    {
      name: 'delegate',
      method: 'POST',
      path: /^\/v1\/delegations$/,
      async answer(request, trace) {
        const jws = (await receive(request)).toString();
        return {
          headers: { ...SIGNED_BODY },
          body: await delegate(gateway, jws, callers.identify(request).certificate, trace),
        };
      },
    },
    {
      name: 'issue-token',
      method: 'POST',
      path: /^\/v1\/token$/,
      answer: async (request, trace) =>
        jsonAnswer(await issueToken(gateway, (await receive(request)).toString(), trace)),
    },
    {
      name: 'group-messages',
      method: 'POST',
      path: /^\/v1\/group-messages$/,
      async answer(request) {
        const { stream, after, ...audience } = groupQuestionSchema.parse(await receive(request));
        return jsonAnswer(await messagesFor(gateway, stream, audience, after));
      },
    },
    ...proofRoutes(gateway, pairings, checkStarted),
    ...deviceRoutes(gateway, checkStarted, (request) => callers.identify(request)),
  ];
  const others = createHandler(log, (routes) => {
    routes.use((_request, _response, next) => {
      checkStarted();
      next();
    });
    addOversightRoutes(routes, gateway);
    routes.post('/v1/cache-reports', async (request, response) => {
      const { certificate } = callers.identify(request);
      await takeCacheReport(gateway, certificate, (await readBody(request, LIMITS.requestBytes)).toString());
      response.status(204).end();
    });
    routes.get('/v1/invalidations', async (request, response) => {
      callers.identify(request);
      response.json(await readFeed(gateway, request.query['after'], lifetime.signal));
    });
  });
  return withMainRoutes({ ...gateway, deadlineMs: LIMITS.relayMs - 2000 }, main, others);
}
