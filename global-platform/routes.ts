import type { IncomingMessage, RequestListener } from 'node:http';
import { SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import type { Directory } from '../protocol/messages/directory.js';
import { answerHeaders, HEADERS } from '../protocol/messages/get-data.js';
import { SIGNED_BODY } from '../protocol/messages/signed.js';
import { readBody } from '../protocol/transport/body.js';
import { type Caller, Callers } from '../runtime/https/caller.js';
import { type Answer, jsonAnswer, type MainRoute, type Traced, withMainRoutes } from '../runtime/https/main-routes.js';
import { createHandler } from '../runtime/https/routes.js';
import { RateLimits, TOKEN_COST } from '../runtime/rate-limits.js';
import type { Revocations } from '../runtime/revocations.js';
import { Analyst } from './analyst.js';
import { FanOut } from './fan-out.js';
import { visibleTo } from './registry.js';
import { PASSED_ON, Relay, type RunningPlatform } from './relay.js';

/** As the gateways' metrics and logs name them. */
const PASSED_ON_AS = { delegations: 'delegate', capabilities: 'capability' };

/** What the platform answers to applications. */
export function platformRoutes(platform: RunningPlatform, revocations: Revocations): RequestListener {
  const { config, trust, clock, log, links } = platform;
  const callers = new Callers({ role: 'application' }, trust.current, clock, config.proxies);
  const rateLimits = new RateLimits('The platform', config.rateLimit);
  const analyst = new Analyst(platform);
  const fanOut = new FanOut();
  const inFlight = new Map<string, number>();

  /** Runs a certified caller's request. No one application, however slow its gateways, can take all the platform's room. */
  const admitted =
    (
      cost: number,
      work: (caller: Caller, ...rest: Parameters<MainRoute['answer']>) => Promise<Answer>,
    ): MainRoute['answer'] =>
    async (request, trace, match) => {
      const caller = callers.identify(request);
      const { label } = (trace.holder = caller.certificate);
      rateLimits.take(label, cost);
      const held = inFlight.get(label) ?? 0;
      if (held >= config.maxInHand / 2)
        throw new SekishoError(
          'too-many-requests',
          `${label} has ${held} requests under way at the platform. Slow down.`,
        );
      inFlight.set(label, held + 1);
      try {
        return await work(caller, request, trace, match);
      } finally {
        inFlight.set(label, inFlight.get(label)! - 1);
      }
    };
  // The caller is judged once its body has come, which may take seconds.
  const receive = async (
    { presented }: Caller,
    request: IncomingMessage,
    trace: Traced & { requestId: string },
    gateway = '',
  ): Promise<{ relay: Relay; body: Buffer }> => {
    const body = await readBody(request, LIMITS.requestBytes);
    return {
      relay: new Relay(platform, await revocations.verifyCaller(presented), decodeURIComponent(gateway), trace),
      body,
    };
  };

  const main: MainRoute[] = [
    {
      name: 'get-data',
      method: 'POST',
      path: /^\/v1\/gateways\/([^/]+)\/data$/,
      answer: admitted(1, async (caller, request, trace, [, gateway]) => {
        const { relay, body } = await receive(caller, request, trace, gateway);
        const answer = await relay.getData(body, String(request.headers[HEADERS.mac] ?? ''));
        return { headers: answerHeaders(answer), body: answer.page };
      }),
    },
    {
      name: 'issue-token',
      method: 'POST',
      path: /^\/v1\/gateways\/([^/]+)\/token$/,
      answer: admitted(TOKEN_COST, async (caller, request, trace, [, gateway]) => {
        const { relay, body } = await receive(caller, request, trace, gateway);
        return jsonAnswer(await relay.issueToken(body));
      }),
    },
    ...(Object.keys(PASSED_ON) as (keyof typeof PASSED_ON)[]).map((action): MainRoute => ({
      name: PASSED_ON_AS[action],
      method: 'POST',
      path: new RegExp(`^/v1/gateways/([^/]+)/${action}$`),
      answer: admitted(TOKEN_COST, async (caller, request, trace, [, gateway]) => {
        const { relay, body } = await receive(caller, request, trace, gateway);
        return { headers: { ...SIGNED_BODY }, body: await relay.pass(action, body) };
      }),
    })),
    {
      name: 'group-messages',
      method: 'POST',
      path: /^\/v1\/gateways\/([^/]+)\/group-messages$/,
      answer: admitted(1, async (caller, request, trace, [, gateway]) => {
        const { relay, body } = await receive(caller, request, trace, gateway);
        return { headers: { 'content-type': 'application/json' }, body: await relay.groupMessages(fanOut, body) };
      }),
    },
    {
      name: 'analysis',
      method: 'POST',
      path: /^\/v1\/analyses$/,
      answer: admitted(TOKEN_COST, async ({ presented }, request, { requestId }) => {
        const body = await readBody(request, LIMITS.requestBytes);
        return jsonAnswer(await analyst.answer(await revocations.verifyCaller(presented), body, requestId));
      }),
    },
    {
      name: 'directory',
      method: 'GET',
      path: /^\/v1\/directory$/,
      answer: admitted(1, async ({ presented, address }) => {
        const certificate = await revocations.verifyCaller(presented);
        const gateways = (await links.refresh()).flatMap(({ gateway }) => visibleTo(certificate, gateway) ?? []);
        const successions = trust.successions();
        return jsonAnswer({ address, gateways, ...(successions.length > 0 && { successions }) } satisfies Directory);
      }),
    },
  ];
  return withMainRoutes(
    { ...platform, deadlineMs: LIMITS.relayMs + 5000 },
    main,
    createHandler(log, () => undefined),
  );
}
