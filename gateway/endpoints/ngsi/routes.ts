import type { NgsiCall } from '../../../policies/xacml/attributes.js';
import { quote } from '../../../protocol/errors.js';
import type { Answer } from '../../../runtime/https/main-routes.js';
import { badRequest, NgsiError } from './errors.js';
import { getHistory, type HistoryPath } from './history.js';
import { getAttribute, getEntity, getType, getValue, listEntities, listTypes, queryEntities } from './reads.js';
import type { DoorRequest } from './request.js';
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
type Handler = (request: DoorRequest, first: string, second: string) => Promise<Answer>;

/** All that the door serves. `*` is one segment. */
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
const PATTERNS = Object.entries(ROUTES).map(([path, handlers]) => ({
  pattern: new RegExp(`^${path.replaceAll('*', '([^/]+)')}/?$`),
  handlers,
}));

const REASONS: Record<string, string> = {
  registrations: 'Registrations are not served: they would have the broker call an address that the caller chose.',
};

export function answer(request: DoorRequest, method: string, path: string): Promise<Answer> {
  for (const { pattern, handlers } of PATTERNS) {
    const match = pattern.exec(path);
    if (!match) continue;
    const handler = Object.hasOwn(handlers, method) ? handlers[method] : undefined;
    if (!handler) throw new NgsiError('MethodNotAllowed', `This route takes ${Object.keys(handlers).join(', ')}.`);
    const [first = '', second = ''] = match.slice(1).map(decode);
    return handler(request, first, second);
  }
  const [, reason = `This gateway does not serve ${method} ${quote(path)}.`] =
    Object.entries(REASONS).find(([name]) => path.startsWith(`/v2/${name}`)) ?? [];
  throw badRequest(reason);
}

/** A request as XACML policies see it. Two spellings that reach the same entity look the same. */
export function callOf(method: string, path: string, parameters: URLSearchParams, applicationId?: string): NgsiCall {
  return {
    method,
    path: decode(path.replace(/\/$/, '')),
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

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badRequest('The path is not valid percent-encoding.');
  }
}
