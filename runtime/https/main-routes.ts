import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Certificate } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import { type Problem, REQUEST_ID } from '../../protocol/transport/problem.js';
import type { Log } from '../log.js';
import type { Metrics } from '../metrics.js';
import { COMMON_HEADERS, requestIdOf, sendProblem } from './routes.js';

/** What a route has learnt of its request, for the log. */
export interface Traced {
  holder?: Pick<Certificate, 'name' | 'country' | 'type' | 'label' | 'fingerprint'>;
  dataId?: string;
  gateway?: string;
}

export interface Answer {
  status?: number;
  headers: Record<string, string>;
  body: Buffer | string;
}

export interface MainRoute {
  /** As logs and metrics name it. */
  name: string;
  /** Left out, any. */
  method?: string;
  /** Tested against the path with its query. The first route that matches answers. */
  path: RegExp;
  /** The caller's address is kept out of the log. */
  anonymous?: true;
  answer(request: IncomingMessage, trace: Traced & { requestId: string }, match: RegExpExecArray): Promise<Answer>;
}

interface Options {
  log: Log;
  metrics: Metrics;
  config: { name: string; maxInHand: number };
  /** After this long the caller is told that there is no answer, whatever has stalled. */
  deadlineMs: number;
  /** The JSON of an error, for a protocol that has no problem documents. */
  formatError?: (problem: Problem) => object;
}

export function jsonAnswer(value: unknown): Answer {
  return { headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) };
}

/** The routes that carry applications' traffic. They stand ahead of Express, whose router would cost a third of the rate. */
export function withMainRoutes(
  { log, metrics, config, deadlineMs, formatError }: Options,
  routes: MainRoute[],
  others: RequestListener,
): RequestListener {
  const serve = async (
    route: MainRoute,
    match: RegExpExecArray,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> => {
    const start = performance.now();
    const trace: Parameters<MainRoute['answer']>[1] = {
      requestId: requestIdOf(request),
      holder: undefined,
      dataId: undefined,
      gateway: undefined,
    };
    const about = (): { requestId: string; route: string; [more: string]: unknown } => ({
      requestId: trace.requestId,
      route: route.name,
      application: trace.holder?.label,
      gateway: trace.gateway,
      dataId: trace.dataId,
      ms: Math.round(performance.now() - start),
    });
    const fail = (error: unknown): void => {
      if (!response.headersSent)
        metrics.observe(
          route.name,
          sendProblem(
            log,
            error,
            request,
            response,
            { ...about(), ...(route.anonymous && { from: undefined }) },
            formatError,
          ),
          (performance.now() - start) / 1000,
        );
    };
    if (metrics.inFlight >= config.maxInHand)
      return fail(new SekishoError('overloaded', `${config.name} has too many requests in hand. Try again shortly.`));

    const deadline = setTimeout(
      () => fail(new SekishoError('query-timeout', `${config.name} had no answer within ${deadlineMs / 1000} s.`)),
      deadlineMs,
    );
    metrics.inFlight++;
    try {
      const { status = 200, headers, body } = await route.answer(request, trace, match);
      if (response.headersSent) return;
      response
        .writeHead(
          status,
          Object.assign(headers, COMMON_HEADERS, {
            [REQUEST_ID]: trace.requestId,
            'content-length': Buffer.byteLength(body),
          }),
        )
        .end(body);
      metrics.observe(route.name, status < 400 ? 'ok' : String(status), (performance.now() - start) / 1000);
      log.info(about(), 'answered');
    } catch (error) {
      fail(error);
    } finally {
      metrics.inFlight--;
      clearTimeout(deadline);
    }
  };

  return (request, response) => {
    for (const route of routes) {
      const match = request.method === (route.method ?? request.method) && route.path.exec(request.url ?? '');
      if (match) return void serve(route, match, request, response);
    }
    others(request, response);
  };
}
