import type { Route } from '../../protocol/console/route.js';
import { ERROR_CODES } from '../../protocol/errors.js';
import { extensible, TEXT } from '../../protocol/input/schema.js';
import { REFUSAL_DETAILS } from '../../protocol/messages/refusal.js';
import { PROBLEM_TYPE } from '../../protocol/transport/problem.js';

const PROBLEM = extensible(
  {
    type: TEXT,
    title: TEXT,
    status: { type: 'integer' },
    code: { enum: Object.keys(ERROR_CODES) },
    detail: TEXT,
  },
  REFUSAL_DETAILS,
);

/** OpenAPI 3.1, from the same schemas that validate the routes. */
export function describeRoutes(routes: Record<string, Route>, title: string, url: string): { openapi: string } {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, { summary, roles, scope, input, output }] of Object.entries(routes)) {
    const [method = '', path = ''] = name.split(' ');
    const parameters = Object.entries(input.properties).map(([key, schema]) => ({
      name: key,
      in: 'query',
      required: input.required?.includes(key) ?? false,
      schema,
    }));
    (paths[path] ??= {})[method.toLowerCase()] = {
      summary,
      security: [...roles.map((role) => ({ session: [role] })), ...(scope ? [{ token: [scope] }] : [])],
      ...(method === 'GET'
        ? { parameters }
        : { requestBody: { required: true, content: { 'application/json': { schema: input } } } }),
      responses: {
        200: {
          description: 'Done',
          content: typeof output === 'string' ? { [output]: {} } : { 'application/json': { schema: output } },
        },
        default: {
          description: 'Refused or failed',
          content: { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } },
        },
      },
    };
  }
  const document = {
    openapi: '3.1.0',
    info: { title, version: '1' },
    servers: [{ url }],
    paths,
    components: {
      schemas: { Problem: PROBLEM },
      securitySchemes: {
        session: {
          type: 'apiKey',
          in: 'header',
          name: 'Cookie',
          description: "The console's own pages, after a sign-in.",
        },
        token: { type: 'http', scheme: 'bearer', description: 'From "sekisho api-token create".' },
      },
    },
  };
  // The schemas call an ISO 8601 time or date "time", which in OpenAPI is a time of day.
  return JSON.parse(JSON.stringify(document).replaceAll('"format":"time"', '"format":"date-time"')) as typeof document;
}
