import type { NgsiCall } from '../../../policies/xacml/attributes.js';
import { quote } from '../../../protocol/errors.js';
import type { Answer, MainRoute } from '../../../runtime/https/main-routes.js';
import { badRequest, NgsiError } from './errors.js';
import { getHistory, type HistoryPath } from './history.js';
import { getAttribute, getEntity, getType, getValue, listEntities, listTypes, queryEntities } from './reads.js';
import type { NgsiRequest } from './request.js';
import {
  changeSubscription,
  createSubscription,
  deleteSubscription,
  getSubscription,
  listSubscriptions,
} from './subscriptions.js';
import {
  changeAttributes,
  createEntity,
  deleteAttribute,
  deleteEntity,
  putAttribute,
  updateEntities,
} from './writes.js';

/** The names are those that stand in the path. */
export type Handler = (request: NgsiRequest, first: string, second: string) => Promise<Answer>;

/** All that the endpoint serves. `*` is one segment. */
export const ROUTES: Record<string, Record<string, Handler>> = {
  '/v2/entities': { GET: listEntities, POST: createEntity },
  '/v2/entities/*': { GET: (request, id) => getEntity(request, id), DELETE: deleteEntity },
  '/v2/entities/*/attrs': {
    GET: (request, id) => getEntity(request, id, false),
    POST: (request, id) => changeAttributes(request, 'append', id),
    PATCH: (request, id) => changeAttributes(request, 'update', id),
    PUT: (request, id) => changeAttributes(request, 'replace', id),
  },
  '/v2/entities/*/attrs/*': {
    GET: getAttribute,
    PUT: (request, id, name) => putAttribute(request, id, name, false),
    DELETE: deleteAttribute,
  },
  '/v2/entities/*/attrs/*/value': { GET: getValue, PUT: (request, id, name) => putAttribute(request, id, name, true) },
  '/v2/op/query': { POST: queryEntities },
  '/v2/op/update': { POST: updateEntities },
  '/v2/subscriptions': { GET: listSubscriptions, POST: createSubscription },
  '/v2/subscriptions/*': { GET: getSubscription, PATCH: changeSubscription, DELETE: deleteSubscription },
  '/v2/types': { GET: listTypes },
  '/v2/types/*': { GET: getType },
  ...historyRoutes('entities'),
  ...historyRoutes('types'),
};

/** The table as routes of the listener, and after it the answers to all that it lacks. `recognised` proves the caller first. */
export function entityRoutes(recognised: (handler: Handler) => MainRoute['answer']): MainRoute[] {
  const route = (path: RegExp, method: string | undefined, handler: Handler): MainRoute => ({
    name: 'ngsi',
    method,
    path,
    answer: recognised(handler),
  });
  const refusing =
    (error: (request: NgsiRequest) => Error): Handler =>
    (request) =>
      Promise.reject(error(request));
  const served = Object.entries(ROUTES).flatMap(([written, handlers]) => {
    const path = new RegExp(`^${written.replaceAll('*', '([^/?]+)')}/?(?:\\?|$)`);
    const otherMethod = refusing(
      () => new NgsiError('MethodNotAllowed', `This route takes ${Object.keys(handlers).join(', ')}.`),
    );
    return [
      ...Object.entries(handlers).map(([method, handler]) => route(path, method, handler)),
      route(path, undefined, otherMethod),
    ];
  });
  return [
    ...served,
    route(
      /^\/v2\/registrations/,
      undefined,
      refusing(() =>
        badRequest('Registrations are not served: they would have the broker call an address that the caller chose.'),
      ),
    ),
    route(
      /^/,
      undefined,
      refusing(({ principal: { call } }) =>
        badRequest(`This gateway does not serve ${call!.method} ${quote(call!.path)}.`),
      ),
    ),
  ];
}

/** A request as XACML policies see it. Two spellings that reach the same entity look the same. */
export function callOf(method: string, path: string, parameters: URLSearchParams, applicationId?: string): NgsiCall {
  return {
    method,
    path: decodeSegment(path.replace(/\/$/, '')),
    parameters: [...parameters].map((pair) => pair.join('=')),
    applicationId,
  };
}

/** QuantumLeap's paths are also the broker's, so they stand under a prefix. */
function historyRoutes(of: HistoryPath['of']): typeof ROUTES {
  const routes = ['', '/value', '/attrs/*', '/attrs/*/value'].map((ending) => {
    const GET: Handler = (request, name, attribute) =>
      getHistory(request, { of, name, attribute: attribute || undefined, bare: ending.endsWith('/value') });
    return [`/history/v2/${of}/*${ending}`, { GET }] as const;
  });
  return Object.fromEntries(routes);
}

export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badRequest('The path is not valid percent-encoding.');
  }
}
