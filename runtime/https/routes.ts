import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import express, { type NextFunction, type Request, type Response, type Router } from 'express';
import { quote, SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { PROBLEM_TYPE, toProblem } from '../../protocol/transport/problem.js';
import { type Log, loggable } from '../log.js';

/** A party's routes, where every failure ends as a problem document. */
export function createHandler(log: Log, addRoutes: (routes: Router) => void): RequestListener {
  const routes = express.Router({ caseSensitive: true, strict: true });
  addRoutes(routes);
  return express()
    .disable('x-powered-by')
    .disable('etag')
    .use((_request, response, next) => {
      response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');
      next();
    })
    .use(routes)
    .use((request) => {
      throw new SekishoError('not-found', `There is no route ${request.method} ${quote(request.path)}.`);
    })
    .use((error: unknown, request: Request, response: Response, next: NextFunction) => {
      if (response.headersSent) next(error);
      else sendProblem(log, error, request, response);
    });
}

function sendProblem(log: Log, error: unknown, request: IncomingMessage, response: ServerResponse): void {
  const problem = toProblem(forCaller(error));
  const entry = { route: request.url?.split('?', 1)[0], from: request.socket.remoteAddress, status: problem.status };
  // A refusal's text may quote the caller's conditions, so only its code is logged.
  if (problem.code === 'internal-error' && !(error instanceof SekishoError && error.code === problem.code)) {
    log.error({ ...entry, ...loggable(error) }, 'request failed');
  } else log.info({ ...entry, code: problem.code }, 'request refused');
  // The rest of an oversized body is not worth reading.
  if (problem.code === 'message-too-large') response.setHeader('connection', 'close');
  response.writeHead(problem.status, { 'content-type': PROBLEM_TYPE }).end(JSON.stringify(problem));
}

/** The caller learns the cause of its own mistakes, and nothing of ours. */
function forCaller(error: unknown): SekishoError {
  if (error instanceof SekishoError && !(error instanceof InputError)) return error;
  if (error instanceof URIError)
    return new SekishoError('message-malformed', 'The path is not valid percent-encoding.');
  return new SekishoError('internal-error', "The request failed and nothing was released. The party's log says why.");
}
