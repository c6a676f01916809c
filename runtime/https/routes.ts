import { randomUUID } from 'node:crypto';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import express, { type NextFunction, type Request, type Response, type Router } from 'express';
import { type ErrorCode, quote, SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { formatTime } from '../../protocol/time.js';
import {
  isPassing,
  type Problem,
  PROBLEM_TYPE,
  REQUEST_ID,
  RETRY_AFTER_S,
  toProblem,
} from '../../protocol/transport/problem.js';
import { type Log, loggable } from '../log.js';

export const COMMON_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

/** A party's routes, where every failure ends as a problem document. */
export function createHandler(log: Log, addRoutes: (routes: Router) => void): RequestListener {
  const routes = express.Router({ caseSensitive: true, strict: true });
  addRoutes(routes);
  const app = express()
    .disable('x-powered-by')
    .disable('etag')
    .use((_request, response, next) => {
      response.set(COMMON_HEADERS);
      next();
    })
    .use(routes)
    .use((request) => {
      throw new SekishoError('not-found', `There is no route ${request.method} ${quote(request.path)}.`);
    })
    .use((error: unknown, request: Request, response: Response, next: NextFunction) => {
      if (response.headersSent) next(error);
      else sendProblem(log, error, request, response, { requestId: requestIdOf(request), route: request.path });
    });
  // Express comes to the last argument with an address that it cannot parse, and would answer that in HTML.
  return (request, response) =>
    app(request as Request, response as Response, () => {
      if (response.headersSent) return void response.destroy();
      const error = new SekishoError('message-malformed', "The request's address is malformed.");
      sendProblem(log, error, request, response, { requestId: requestIdOf(request), route: '' });
    });
}

/** The caller's, if it is fit for a log. */
export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers[REQUEST_ID];
  return typeof given === 'string' && /^[\w-]{8,64}$/.test(given) ? given : randomUUID();
}

/** Answers with the error, logs it with `about`, and returns its code. */
export function sendProblem(
  log: Log,
  error: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  about: { requestId: string; route: string },
  formatError?: (problem: Problem) => object,
): ErrorCode {
  const problem = toProblem(forCaller(error));
  const { code, status } = problem;
  // Rate limits and load go by elapsed time, so this is the machine's time and not a party's clock.
  if (isPassing(code)) problem.retryAt ??= formatTime(Date.now() + RETRY_AFTER_S * 1000);
  const retryAfter = retryAfterOf(problem);
  const entry = { from: request.socket.remoteAddress, ...about, status };
  // A refusal's text may quote the caller's conditions, so only its code is logged. A flood is counted, not logged.
  if (code === 'internal-error' && !(error instanceof SekishoError && error.code === code))
    log.error({ ...entry, ...loggable(error) }, 'request failed');
  else log[isPassing(code) ? 'debug' : 'info']({ ...entry, code }, 'request refused');
  const body = JSON.stringify(formatError?.(problem) ?? problem);
  response.writeHead(status, {
    'content-length': String(Buffer.byteLength(body)),
    ...COMMON_HEADERS,
    'content-type': formatError ? 'application/json' : PROBLEM_TYPE,
    [REQUEST_ID]: about.requestId,
    ...(retryAfter !== undefined && { 'retry-after': retryAfter }),
    // The rest of an oversized body is not worth reading.
    ...(code === 'message-too-large' && { connection: 'close' }),
  });
  response.end(body);
  return code;
}

/** A short pause is given in seconds, which holds even where clocks differ. Any other retry time is an HTTP date. */
function retryAfterOf({ code, status, retryAt }: Problem): string | undefined {
  if (isPassing(code)) return String(RETRY_AFTER_S);
  // An HTTP date has whole seconds, and rounding down would send the caller back too early.
  if (retryAt !== undefined) return new Date(Math.ceil(Date.parse(retryAt) / 1000) * 1000).toUTCString();
  return status === 503 ? String(RETRY_AFTER_S) : undefined;
}

/** The caller learns the cause of its own mistakes, and nothing of ours. */
function forCaller(error: unknown): SekishoError {
  if (error instanceof SekishoError && !(error instanceof InputError)) return error;
  if (error instanceof URIError)
    return new SekishoError('message-malformed', 'The path is not valid percent-encoding.');
  // From the console's static files.
  if (error instanceof Error && /^(?:PreconditionFailed|RangeNotSatisfiable)Error$/.test(error.name))
    return new SekishoError('message-malformed', "The file does not meet the request's Range or If- header.");
  return new SekishoError('internal-error', "The request failed and nothing was released. The party's log says why.");
}
